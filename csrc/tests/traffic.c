#include "traffic.h"

#include "base/bits.h"
#include "fixture.h"
#include "wire/frame.h"

traffic traffic_start(const void *image, uint64_t seed, uint32_t noise, uint64_t id_step) {
    traffic controller = {.image = image, .random = seed, .noise = noise, .sends_evidence = true};
    for (uint32_t i = 0; i < TRAFFIC_BLOCKS; i++) {
        controller.blocks[i].id = (i + 1) * id_step;
    }
    return controller;
}

static drt_bits moved(drt_bits bits, uint32_t from, uint32_t count, uint32_t to) {
    return bits_shift_up(bits_and(bits_shift_down(bits, from), bits_low_ones(count)), to);
}

static void add_faults(traffic *controller, const drt_image_side *side, traffic_block *block,
                       drt_request *round) {
    const drt_image_fault *faults = drt_image_array(controller->image, side->faults);
    for (uint32_t chance = 0; side->faults.count && chance < 10; chance++) {
        if (random_below(&controller->random, 100) < controller->noise) {
            const drt_image_fault *fault =
                &faults[random_below(&controller->random, (uint32_t)side->faults.count)];
            drt_bits now = moved(fault->now, 0, side->syndrome_bits, side->syndrome_offset);
            drt_bits next = moved(fault->next, 0, side->syndrome_bits, side->syndrome_offset);
            drt_bits flags = moved(fault->now, side->syndrome_bits, side->flag_bits, side->flag_offset);
            round->bits = bits_xor(round->bits, now);
            round->flags = bits_xor(round->flags, flags);
            block->syndrome = bits_xor(block->syndrome, bits_xor(now, next));
        }
    }
}

static void fill_round(traffic *controller, traffic_block *block, drt_request *round) {
    const drt_image *image = controller->image;
    round->option = block->checks;
    round->bits = block->syndrome;
    for (uint32_t side = 0; side < image->side_count; side++) {
        add_faults(controller, &image->sides[side], block, round);
    }
    if (controller->noise == PURE_NOISE) {
        round->bits = random_bits(&controller->random, image->shape.checks);
        round->flags = random_bits(&controller->random, image->shape.flags);
    }
    if (block->checks != DRT_BOTH) {
        const drt_image_side *side = &image->sides[block->checks == DRT_X];
        round->bits = moved(round->bits, side->syndrome_offset, side->syndrome_bits, side->syndrome_offset);
        round->flags = (block->checks == DRT_X ? bits_and : bits_without)(round->flags, image->x_half_flags);
    }
}

static bool is_measured(const drt_image *image, uint32_t checks, uint32_t bit) {
    if (checks == DRT_BOTH) {
        return true;
    }
    if (bit >= image->shape.checks) {
        return bits_get(&image->x_half_flags, bit - image->shape.checks) == (checks == DRT_X);
    }
    const drt_image_side *side = &image->sides[checks == DRT_X];
    return bit >= side->syndrome_offset && bit < side->syndrome_offset + side->syndrome_bits;
}

/* Mostly a few entries, and sometimes as many as a frame takes. */
static uint32_t entries_wanted(uint64_t *random, uint32_t limit) {
    return random_below(random, 16) ? random_below(random, 3) : 2 * limit;
}

static void add_evidence(traffic *controller, drt_request *request) {
    const drt_image *image = controller->image;
    uint64_t *random = &controller->random;
    drt_evidence *evidence = &controller->evidence;
    drt_span span = drt_image_extension_of(image).sites;
    const drt_image_site *sites = drt_image_array(image, span);
    bool is_round = request->kind == DRT_REQUEST_ROUND;
    evidence->herald_count = evidence->doubt_count = 0;

    uint32_t places = is_round ? (uint32_t)span.count : image->shape.qubits;
    uint32_t wanted = entries_wanted(random, DRT_MAX_HERALDS);
    for (uint32_t place = 0; place < places && evidence->herald_count < DRT_MAX_HERALDS; place++) {
        if (random_below(random, places) < wanted && (!is_round || sites[place].checks & request->option)) {
            evidence->heralds[evidence->herald_count++] = (uint16_t)place;
        }
    }
    uint32_t bits = is_round ? image->shape.checks + image->shape.flags : image->shape.qubits;
    uint32_t room = drt_room_for_doubts(&image->shape, request->kind, evidence->herald_count);
    wanted = entries_wanted(random, room);
    for (uint32_t bit = 0; bit < bits && evidence->doubt_count < room; bit++) {
        if (random_below(random, bits) < wanted && (!is_round || is_measured(image, request->option, bit))) {
            uint32_t sureness = random_below(random, 256) >> random_below(random, 9);
            evidence->doubts[evidence->doubt_count++] = (drt_doubt){(uint16_t)bit, (uint8_t)sureness};
        }
    }
    request->evidence = drt_evidence_fields(evidence) ? evidence : NULL;
}

drt_request traffic_next(traffic *controller) {
    uint64_t *random = &controller->random;
    uint32_t index = random_below(random, TRAFFIC_BLOCKS);
    traffic_block *block = &controller->blocks[index];
    drt_request request = {.kind = DRT_REQUEST_ROUND, .block = block->id, .sequence = block->sequence};
    uint32_t choice = random_below(random, block->between_cycles ? 40 : 1000);
    uint32_t basis = DRT_X + random_below(random, 2);
    if (!block->open) {
        request = (drt_request){.kind = DRT_REQUEST_OPEN, .block = block->id};
        request.option = random_below(random, 4) ? DRT_TRACKED : DRT_APPLIED;
    } else if (choice == 0) {
        request.kind = basis == DRT_X ? DRT_REQUEST_CLOSE : DRT_REQUEST_RECLAIM;
    } else if (choice == 1 || !block->checks) {
        request.kind = DRT_REQUEST_PREPARE;
        request.option = basis;
    } else if (choice < 5) {
        request.kind = DRT_REQUEST_READOUT;
        request.option = basis;
        request.bits = random_bits(random, controller->image->shape.qubits);
        for (int thinning = 0; controller->noise != PURE_NOISE && thinning < 3; thinning++) {
            request.bits = bits_and(request.bits, random_bits(random, DRT_MAX_BITS));
        }
    } else if (choice < 13) {
        request.kind = DRT_REQUEST_GATE;
        request.option = DRT_GATE_X + random_below(random, 6);
    } else if (choice < 25) {
        const traffic_block *target = &controller->blocks[(index + basis) % TRAFFIC_BLOCKS];
        request.kind = DRT_REQUEST_CNOT;
        request.target = target->id;
        request.target_sequence = target->sequence;
    } else if (choice < 27) {
        request.kind = DRT_REQUEST_SETTLE;
    } else {
        fill_round(controller, block, &request);
    }
    if (controller->sends_evidence && drt_takes_evidence(request.kind) && random_below(random, 4) == 0) {
        add_evidence(controller, &request);
    }
    return request;
}

void traffic_note(traffic *controller, const drt_request *request, const drt_reply *reply) {
    if (reply->status == DRT_ERROR_UNSUPPORTED && request->kind == DRT_REQUEST_ROUND) {
        controller->sends_evidence = false;
    }
    if (reply->kind == DRT_REPLY_ERROR || reply->kind == DRT_REPLY_HELLO) {
        return;
    }
    for (traffic_block *block = controller->blocks; block < controller->blocks + TRAFFIC_BLOCKS; block++) {
        if (request->kind == DRT_REQUEST_CNOT && block->id == request->target &&
            block->sequence == request->target_sequence) {
            block->sequence++;
        }
        if (block->id == request->block && reply->kind == DRT_REPLY_CLOSED) {
            *block = (traffic_block){.id = block->id};
        } else if (block->id == request->block && (!block->open || block->sequence == request->sequence)) {
            block->sequence = request->sequence + 1;
            block->open = true;
            block->checks = reply->checks;
            block->between_cycles = request->kind != DRT_REQUEST_ROUND || reply->kind == DRT_REPLY_STOP;
            if (request->kind == DRT_REQUEST_PREPARE) {
                block->syndrome = (drt_bits){{0}};
            }
        }
    }
}

void traffic_run(traffic *controller, drt_engine *engine, uint32_t requests) {
    while (requests--) {
        drt_request request = traffic_next(controller);
        drt_reply reply;
        drt_engine_execute(engine, &request, &reply);
        traffic_note(controller, &request, &reply);
    }
}

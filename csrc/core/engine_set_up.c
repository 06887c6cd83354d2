/* Checks the settings against the image, and shares out the caller's storage. */
#include "engine.h"

#include "wire/description.h"

#define MAX_RATE_PPB 500000000

static drt_status check_settings(const drt_image *image, const drt_settings *settings) {
    uint32_t highest_rate = drt_max(drt_max(settings->gate_noise_ppb, settings->prepare_noise_ppb),
                                    drt_max(settings->measure_noise_ppb, settings->idle_noise_ppb));
    if (settings->max_blocks < 1 || settings->max_blocks > DRT_MAX_STATES ||
        settings->time > DRT_TIME_FIXED || settings->rounds > DRT_MAX_FIXED_ROUNDS ||
        (settings->time == DRT_TIME_FIXED) != (settings->rounds > 0) ||
        (settings->answer_first && !settings->history) || settings->order > DRT_ORDER_ZX ||
        settings->space > DRT_SPACE_MIM || settings->radius > image->t ||
        settings->kernel > DRT_KERNEL_NEON || highest_rate > MAX_RATE_PPB ||
        (settings->lightest_recovery && !drt_lightens_recoveries(settings)) ||
        (settings->history && (settings->as_published || !drt_keeps_history(settings)))) {
        return DRT_ERROR_BAD_SETTINGS;
    }
    if (settings->order != DRT_ORDER_JOINT && !image->has_halves) {
        return DRT_ERROR_IMAGE_LACKS_HALVES;
    }
    for (const drt_image_side *side = image->sides; side < image->sides + image->side_count; side++) {
        if (settings->space == DRT_SPACE_EXACT ? !side->trellis.slots : side->table.radius != image->t) {
            return DRT_ERROR_IMAGE_LACKS_SPACE;
        }
        if (settings->history && side->syndrome_bits && !side->faults.count) {
            return DRT_ERROR_IMAGE_LACKS_HISTORY;
        }
    }
    return drt_trellis_find_kernel((drt_kernel)settings->kernel) ? DRT_OK : DRT_ERROR_CPU_LACKS_KERNEL;
}

static drt_status lay_out_lightest(drt_context *context, drt_arena *arena) {
    const drt_image *image = context->image;
    drt_operator checks[drt_max(image->shape.checks, 1)];
    if (!drt_read_described_checks(image, checks)) {
        return DRT_ERROR_IMAGE_DAMAGED;
    }
    return drt_lightest_set_up(&context->lightest, image, checks, arena) ? DRT_OK : DRT_ERROR_CODE_TOO_WIDE;
}

static drt_status lay_out(drt_engine *engine, const drt_image *image, const drt_settings *settings,
                          drt_arena *arena) {
    *engine = (drt_engine){.context = {.image = image, .settings = *settings, .blocks = &engine->blocks}};
    drt_context *context = &engine->context;
    uint32_t slots = 0;
    for (const drt_image_side *side = image->sides; side < image->sides + image->side_count; side++) {
        slots = drt_max(slots, side->trellis.slots);
    }
    uint8_t *trellis_scratch = drt_arena_take(arena, settings->space == DRT_SPACE_EXACT ? 2u << slots : 0);
    for (uint32_t index = 0; index < image->side_count; index++) {
        const drt_image_side *side = &image->sides[index];
        drt_side_context *own = &context->sides[index];
        own->space = (drt_space_decoder){
            .image = image,
            .side = side,
            .settings = &context->settings,
            .table = drt_table_view(image, &side->table),
            .syndrome_mask = bits_low_ones(side->syndrome_bits),
        };
        if (settings->space == DRT_SPACE_EXACT) {
            own->space.trellis = drt_trellis_view(image, side, (drt_kernel)settings->kernel, trellis_scratch);
        }
    }
    size_t history_bytes = 0;
    if (drt_keeps_history(settings)) {
        const drt_space_decoder *spaces[2] = {&context->sides[0].space, &context->sides[1].space};
        context->worker = drt_worker_take(image, settings, spaces, arena, &history_bytes);
    }
    drt_context_lay_out(context, history_bytes);
    drt_block_table_init(&engine->blocks, settings->max_blocks, context->block_bytes, arena);
    return drt_lightens_recoveries(settings) ? lay_out_lightest(context, arena) : DRT_OK;
}

drt_status drt_engine_set_up(const drt_image *image, const drt_settings *settings, void *storage,
                             size_t *storage_bytes, drt_engine **engine) {
    drt_status status = check_settings(image, settings);
    if (status != DRT_OK) {
        return status;
    }
    drt_engine trial;
    drt_arena arena = drt_arena_for_sizes();
    drt_arena_take(&arena, sizeof trial);
    status = lay_out(&trial, image, settings, &arena);
    if (status != DRT_OK) {
        return status;
    }
    if (arena.used > SIZE_MAX / 2) {
        return DRT_ERROR_BAD_SETTINGS;
    }
    if (!storage) {
        *storage_bytes = (size_t)arena.used;
        return DRT_OK;
    }
    if (*storage_bytes < arena.used) {
        return DRT_ERROR_STORAGE_TOO_SMALL;
    }
    arena = drt_arena_in(storage);
    *engine = drt_arena_take(&arena, sizeof **engine);
    status = lay_out(*engine, image, settings, &arena);
    DRT_ASSERT((size_t)(arena.start - (uint8_t *)storage) + arena.used <= *storage_bytes);
    return status;
}

drt_status drt_engine_size(const void *image, size_t image_bytes, const drt_settings *settings,
                           size_t *storage_bytes) {
    drt_status status = drt_image_check(image, image_bytes);
    return status == DRT_OK ? drt_engine_set_up(image, settings, NULL, storage_bytes, NULL) : status;
}

drt_status drt_engine_init(const void *image, size_t image_bytes, const drt_settings *settings, void *storage,
                           size_t storage_bytes, drt_engine **engine) {
    drt_status status = storage ? drt_image_check(image, image_bytes) : DRT_ERROR_STORAGE_TOO_SMALL;
    return status == DRT_OK ? drt_engine_set_up(image, settings, storage, &storage_bytes, engine) : status;
}

drt_shape drt_engine_shape(const drt_engine *engine) {
    return engine->streams ? (drt_shape){0} : engine->context.image->shape;
}

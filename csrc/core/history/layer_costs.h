/* From the exposures in an image and the noise rates in the settings to the costs of faults. */
#ifndef DRT_LAYER_COSTS_H
#define DRT_LAYER_COSTS_H

#include "history/layer_model.h"

/* A probability of 1. */
#define DRT_CERTAIN (DRT_EXPOSURE_UNIT * UINT64_C(1000000000))

uint64_t drt_probability_of(const uint32_t exposure[DRT_NOISE_SOURCES], const drt_settings *settings);

int32_t drt_cost_of_probability(uint64_t probability);

/* The part of a fault's probability in which the other side sees it too, in each sort of half. */
typedef struct {
    uint64_t in_check_half, in_flag_half;
} drt_paired_share;

/* In a layer of this kind, with the paired share taken off. */
int32_t drt_cost_in_layer(const drt_image_fault *fault, uint32_t kind, drt_paired_share paired,
                          const drt_settings *settings, uint32_t t);

#endif

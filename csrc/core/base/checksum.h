#ifndef DRT_CHECKSUM_H
#define DRT_CHECKSUM_H

#include "decoder_rt.h"

/* cffi: begin */

/* Yann Collet's XXH64, so that other programs can check our files with a common library. */
uint64_t drt_checksum(const void *data, size_t bytes, uint64_t seed);

/* cffi: end */

#endif

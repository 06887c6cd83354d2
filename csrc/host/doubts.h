/* From each bit's probability of being wrong to the doubts of a request. */
#ifndef DRT_DOUBTS_H
#define DRT_DOUBTS_H

#include "decoder_rt.h"

/* cffi: begin */

/* Sets the doubts of `evidence` from `bits` probabilities, each from 0 to 0.5. Those below 1 in 10,000 are
 * left out. If more than `room` remain, the most doubtful are kept, and of equally doubtful ones the first.
 */
void drt_add_doubts(drt_evidence *evidence, const double *probabilities, uint32_t bits, uint32_t room);

/* cffi: end */

#endif

/* How likely a decision is to be wrong. */
#ifndef DRT_SURENESS_H
#define DRT_SURENESS_H

#include "search/odds.h"
#include "space/space.h"

/* For an answer of the space decoder, which counts faults and knows no rates but the settings'. It is rough.
 */
uint32_t drt_space_error_ppb(const drt_space_decoder *space, drt_answer answer);

#endif

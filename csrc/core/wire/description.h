/* Reads the code's checks from an image's description: the msgpack map that ends the reply to hello.
 * No other part of an image has them for a code that is not CSS. */
#ifndef DRT_DESCRIPTION_H
#define DRT_DESCRIPTION_H

#include "base/image.h"
#include "base/operator.h"

/* Fills in one operator for each syndrome bit. False if the description does not list just so many. */
bool drt_read_described_checks(const drt_image *image, drt_operator *checks);

#endif

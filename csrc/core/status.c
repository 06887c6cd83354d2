#include "decoder_rt.h"

const char *drt_status_message(drt_status status) {
    switch (status) {
    case DRT_OK:
        return "There is no error.";
    case DRT_ERROR_MALFORMED:
        return "The frame is not one flat msgpack array with the fields of its kind.";
    case DRT_ERROR_TOO_LARGE:
        return "The frame is longer than 256 bytes.";
    case DRT_ERROR_UNKNOWN_REQUEST:
        return "This kind of request is not known here.";
    case DRT_ERROR_UNKNOWN_BLOCK:
        return "The request names a block that is not open.";
    case DRT_ERROR_BLOCK_EXISTS:
        return "A block with this number is already open.";
    case DRT_ERROR_TOO_MANY_BLOCKS:
        return "The limit on open blocks has been reached.";
    case DRT_ERROR_SEQUENCE_GAP:
        return "The sequence number is past the block's next one.";
    case DRT_ERROR_SEQUENCE_STALE:
        return "The sequence number is older than the block's last one.";
    case DRT_ERROR_SEQUENCE_CONFLICT:
        return "The block's last request had this sequence number, but other contents.";
    case DRT_ERROR_WRONG_PHASE:
        return "The block waits for other checks, for the end of a cycle, or to be prepared.";
    case DRT_ERROR_WRONG_LENGTH:
        return "A bit vector has the wrong number of bytes.";
    case DRT_ERROR_STRAY_BITS:
        return "A padding bit is set, or a bit of a check that was not measured.";
    case DRT_ERROR_BAD_VALUE:
        return "A value is out of range, evidence is out of order or of a stage that did not run, or a "
               "CNOT's blocks are not two different blocks of one mode.";
    case DRT_ERROR_UNSUPPORTED:
        return "This code, its circuits or the settings allow no such operation, or no evidence.";
    case DRT_ERROR_RECORDING_FAILED:
        return "The recording cannot grow, so the request was not carried out.";
    case DRT_ERROR_WRONG_FINGERPRINT:
        return "The decoder has other circuits than the client expects. It may have been restarted.";
    case DRT_ERROR_WRONG_CONTENT:
        return "The experiment takes no such bits, or the shot began with another kind.";
    case DRT_ERROR_TOO_FEW_BITS:
        return "The shot still lacks bits that must come before this request.";
    case DRT_ERROR_TOO_MANY_BITS:
        return "The piece runs past the end of the shot.";
    case DRT_ERROR_NOT_AN_IMAGE:
        return "The data are not a decoder image.";
    case DRT_ERROR_IMAGE_VERSION:
        return "The decoder image is of a later version than this release reads.";
    case DRT_ERROR_IMAGE_DAMAGED:
        return "The decoder image is damaged or cut short.";
    case DRT_ERROR_MISALIGNED:
        return "The decoder image is not aligned to 8 bytes.";
    case DRT_ERROR_STORAGE_TOO_SMALL:
        return "The storage is smaller than drt_engine_size asks for.";
    case DRT_ERROR_BAD_SETTINGS:
        return "A setting is out of range, or conflicts with another.";
    case DRT_ERROR_IMAGE_LACKS_SPACE:
        return "The decoder image was built for another space decoder.";
    case DRT_ERROR_IMAGE_LACKS_HISTORY:
        return "The decoder image has no faults for the history decoder.";
    case DRT_ERROR_IMAGE_LACKS_HALVES:
        return "The round has no separate X and Z halves, so its order must be joint.";
    case DRT_ERROR_CPU_LACKS_KERNEL:
        return "This CPU lacks the instructions of the chosen kernel.";
    case DRT_ERROR_CODE_TOO_WIDE:
        return "The code is too wide for the lightest recovery: no order of its qubits was found that keeps "
               "at most 16 checks open at a time.";
    }
    return "The status is not known.";
}

/* DRT_ASSERT states an invariant: what holds whatever the requests and the image, unless the core has a bug.
 * Bad arguments and bad traffic get a status instead.
 *
 * Only a build with DRT_CHECK_INVARIANTS checks them, as the C tests and the fuzz targets do. Any other build
 * compiles the condition but never evaluates it, so it must have no side effect. */
#ifndef DRT_ASSERT_H
#define DRT_ASSERT_H

/* A program that is built with DRT_CHECK_INVARIANTS defines this. */
_Noreturn void drt_invariant_broken(const char *file, int line, const char *condition);

#ifdef DRT_CHECK_INVARIANTS
#define DRT_ASSERT(condition) ((condition) ? (void)0 : drt_invariant_broken(__FILE__, __LINE__, #condition))
#else
#define DRT_ASSERT(condition) ((void)(0 && (condition)))
#endif

#endif

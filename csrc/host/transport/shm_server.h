/* Serves frames over shared memory. */
#ifndef DRT_SHM_SERVER_H
#define DRT_SHM_SERVER_H

#include "server/server.h"

/* cffi: begin */

typedef struct drt_shm_server drt_shm_server;

/* Makes the region, in place of any that a dead service left. With `server` NULL every request is echoed,
 * which measures the transport alone. Returns 0 or an errno value: EBUSY if a live service has the name. */
int drt_shm_server_open(const char *name, drt_server *server, drt_shm_server **shm);

/* Polls until drt_shm_server_stop. After the last message it makes no system call for `busy_ns`, then lets
 * other threads run between polls until `awake_ns`, and then sleeps between polls, for a millisecond at most.
 */
void drt_shm_server_run(drt_shm_server *shm, uint64_t busy_ns, uint64_t awake_ns);

/* These two are for other threads. The first finds the clients that have gone; call it often. */
void drt_shm_server_sweep(drt_shm_server *shm);
void drt_shm_server_stop(drt_shm_server *shm);

/* Removes the region. No other call may be running. */
void drt_shm_server_close(drt_shm_server *shm);

/* cffi: end */

#endif

/*
 * The rows are in calls/, one file for each subject, and read like this:
 *
 *     RULE(fallocate, STDIO),                                 needs a promise
 *     RULE(mkdir, CPATH, ON(ENTRY)),                          and passes the plan's gate for its topic
 *     RULE(mprotect, JIT, IF(HAS(2, PROT_EXEC))),             only if the third argument has this bit
 *     ANY(accept, INET | UNIX),                               needs one of several
 *     RULE(ioctl, ROUTE, SOFT(EPERM), IF(...)),               without the promise, an error and no violation
 *     UNPLEDGED(ptrace, EPERM),                               an error under any pledge
 *     NEVER(mount, EPERM),                                    an error under any policy
 */
#include "policy/calls.h"

#include "base/arena.h"
#include "base/kernel.h"
#include "call-numbers.h"

#include <errno.h>
#include <linux/fs.h>
#include <linux/hdreg.h>
#include <linux/if_packet.h>
#include <linux/netlink.h>
#include <linux/sockios.h>
#include <netinet/in.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/mtio.h>
#include <sys/personality.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/shm.h>
#include <sys/stat.h>
#include <sys/wait.h>

#define RULE(name, ...)                                                                                                \
    {                                                                                                                  \
        .call = CALL_##name, .demand.all = __VA_ARGS__                                                                 \
    }
#define ANY(name, ...) RULE(name, 0, .demand.any = __VA_ARGS__)
#define UNPLEDGED(name, ...) RULE(name, P(UNPLEDGED), .demand.soft_errno = __VA_ARGS__)
#define NEVER(name, ...) RULE(name, P(NEVER), .demand.soft_errno = __VA_ARGS__)

#define ON(name) .demand.topic = TOPIC_##name
#define SOFT(number) .demand.soft_errno = (number)
#define IF(...) .tests = {__VA_ARGS__}

/* clang-format off */
#define BITS(index, mask, value) {TEST_BITS, index, (uint32_t)(mask), (uint32_t)(value)}
#define IS(index, value)         BITS(index, UINT32_MAX, value)
#define HAS(index, bits)         BITS(index, bits, bits)
#define LACKS(index, bits)       BITS(index, bits, 0)
#define IS_NULL(index)           {TEST_NULL, index, 0, 0}
#define IS_SELF(index)           {TEST_SELF, index, 0, 0}
#define ARE_OWN_IDS(index)       {TEST_UID, index, 0, 0}, {TEST_GID, (index) + 1, 0, 0}
#define HAS_TICKET               {TEST_TICKET, 5, 0, 0}

#define ALWAYS    0
#define STDIO     P(STDIO)
#define RPATH     P(RPATH)
#define WPATH     P(WPATH)
#define CPATH     P(CPATH)
#define DPATH     P(DPATH)
#define FATTR     P(FATTR)
#define CHOWN     P(CHOWN)
#define FLOCK     P(FLOCK)
#define INET      P(INET)
#define UNIX      P(UNIX)
#define DNS       P(DNS)
#define MCAST     P(MCAST)
#define ROUTE     P(ROUTE)
#define WROUTE    P(WROUTE)
#define TTY       P(TTY)
#define PROC      P(PROC)
#define EXEC      P(EXEC)
#define JIT       P(PROT_EXEC)
#define ID        P(ID)
#define IPC       P(IPC)
#define SETTIME   P(SETTIME)
#define DISKLABEL P(DISKLABEL)

const struct call_rule call_rules[] = {
#include "policy/calls/files.def"
#include "policy/calls/sockets.def"
#include "policy/calls/descriptors.def"
#include "policy/calls/processes.def"
#include "policy/calls/ioctls.def"
#include "policy/calls/system.def"
};
/* clang-format on */

const size_t call_rule_count = COUNT(call_rules);

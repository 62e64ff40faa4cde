#include "monitor/sockets/hazards.h"

#include "base/clock.h"
#include "plan/network.h"

enum {
    MOST_THREAD_IDS = 1 << 22, /* the kernel's limit */
    WORD_BITS = 64
};

static atomic_uint added;
/* A bit for each thread that was let pass. Only the pages in use take memory. */
static uint64_t passed[MOST_THREAD_IDS / WORD_BITS];
static pid_t lowest = MOST_THREAD_IDS, highest;

static unsigned hazards_of(const struct plan *plan, int domain, int type)
{
    if (type == SOCK_STREAM || type == SOCK_SEQPACKET || !network_limits_family(plan, domain))
        return 0;
    return domain == AF_UNIX ? HAZARD_UNIX_DATAGRAMS : family_is_ip(domain) ? HAZARD_IP_DATAGRAMS : 0;
}

static unsigned known_hazards(const struct plan *plan)
{
    const struct network_plan *network = &plan->network;

    return added | (network->is_handed_unix_datagrams ? hazards_of(plan, AF_UNIX, SOCK_DGRAM) : 0) |
           (network->is_handed_other_datagrams ? hazards_of(plan, AF_INET, SOCK_DGRAM) : 0);
}

bool hazards_exist(const struct plan *plan, unsigned any_of)
{
    return known_hazards(plan) & any_of;
}

long hazards_let_pass(const struct request *request)
{
    const pid_t tid = request->tid % MOST_THREAD_IDS;

    passed[tid / WORD_BITS] |= (uint64_t)1 << tid % WORD_BITS;
    lowest = tid < lowest ? tid : lowest;
    highest = tid > highest ? tid : highest;
    return ANSWER_CONTINUE;
}

/* A thread that was let pass has found its socket once it sleeps, or has run for a whole tick. */
static bool await_thread(const struct request *request, pid_t tid, uint64_t deadline)
{
    enum {
        NAP_MICROSECONDS = 200
    };

    if (tid == request->tid || (!request->monitor->fds_may_be_shared && process_has_one_thread(tid)))
        return true;
    const uint64_t start = process_run_time(tid);
    for (char state; ((state = process_state(tid)) == 'R' || state == 'D') && process_run_time(tid) < start + 2;) {
        if (clock_milliseconds() > deadline)
            return false;
        usleep(NAP_MICROSECONDS);
    }
    return true;
}

bool hazards_add(const struct request *request, int domain, int type)
{
    enum {
        PATIENCE_MILLISECONDS = 10000
    };
    const unsigned hazards = hazards_of(request->plan, domain, type);

    if ((hazards & ~known_hazards(request->plan)) == 0)
        return true;
    const uint64_t deadline = clock_milliseconds() + PATIENCE_MILLISECONDS;
    for (pid_t tid = lowest; tid <= highest; tid++) {
        const uint64_t bit = (uint64_t)1 << tid % WORD_BITS;
        if (!(passed[tid / WORD_BITS] & bit))
            continue;
        if (!await_thread(request, tid, deadline))
            return false;
        passed[tid / WORD_BITS] &= ~bit;
    }
    added |= hazards;
    return true;
}

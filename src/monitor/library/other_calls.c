#include "monitor/library/other_calls.h"

#include "base/kernel.h"
#include "call-numbers.h"
#include "monitor/dispatch.h"
#include "monitor/files/lookup.h"
#include "monitor/files/rights.h"
#include "monitor/library/state_plan.h"
#include "monitor/sockets/message.h"
#include "monitor/violation.h"

#include <errno.h>
#include <sys/timex.h>
#include <time.h>

long other_calls_read_clock(struct request *request)
{
    const bool names_clock = request->call == CALL_clock_adjtime;
    const clockid_t clock = names_clock ? (clockid_t)request->arguments[0] : CLOCK_REALTIME;
    struct timex setting;
    int error = request_read(request, request->arguments[names_clock], &setting, sizeof setting);

    if (error != 0)
        return error;
    if (setting.modes != 0 && setting.modes != ADJ_OFFSET_SS_READ)
        return report_violation(request, P(SETTIME), NULL);
    if (clock < 0) /* it stands for one of the caller's descriptors */
        return -EOPNOTSUPP;
    const long result = or_errno(clock_adjtime(clock, &setting));
    if (result >= 0 && request_is_live(request))
        error = request_write(request, request->arguments[names_clock], &setting, sizeof setting);
    return error != 0 ? error : result;
}

static bool takes_address(const struct request *request)
{
    const int call = request->call;

    return call == CALL_connect || call == CALL_bind || call == CALL_sendto || call == CALL_sendmsg ||
           call == CALL_sendmmsg;
}

static long judge_socket_file(struct request *request, const struct address *address)
{
    const struct state_plan *plan = state_plan_of(request);
    const bool binds = request->call == CALL_bind;
    struct target target = {.directory = AT_FDCWD, .is_entry = binds, .follows = !binds};
    struct location location;

    if (!address_path(address, target.text))
        return 0;
    request->plan = state_plan_outermost(plan);
    lookup(request, &target, &location);
    request->plan = &plan->own;
    const struct rights rights = rights_at(request, &target, &location);
    const bool is_adrift = binds && rights.is_visible && location.directory < 0;
    location_release(&location);
    return is_adrift ? -location.error : rights_allow(&plan->own, &rights, binds ? LETTER_C : LETTER_W);
}

/* Gives 0 unless the veil refuses an address. What cannot be read is left for the handler to refuse. */
static long look_at_addresses(struct request *request)
{
    long refusal = 0;

    if (request->call == CALL_connect || request->call == CALL_bind) {
        struct address address = {.anchor = -1};
        const int error = address_read(request, request->arguments[1], request->arguments[2], &address);
        return error != 0 ? 0 : judge_socket_file(request, &address);
    }
    for (size_t i = 0; i < message_count(request) && refusal == 0; i++) {
        MESSAGE(message);
        if (message_read_address(request, i, &message) == 0)
            refusal = judge_socket_file(request, &message.address);
    }
    return refusal;
}

static bool is_bound(const struct held_socket *held)
{
    struct endpoint own;

    return held->fd >= 0 && endpoint_of(held, &own) && own.port != 0;
}

/* Changes the plan for a socket that was made before these terms. Gives whether the kernel may bind it. */
static bool allow_for_socket(struct request *request, struct plan *joint)
{
    HELD struct held_socket held;

    if (socket_hold(request, &held) != 0)
        return false;
    const bool is_alone = (held.fd < 0 || request->call == CALL_bind) && request_is_alone(request);
    if (held.fd < 0 && is_alone && state_plan_of(request)->outer == NULL)
        joint->network.access = SOCKETS_UNHELD;
    if (request->call == CALL_listen && is_bound(&held) && !request->monitor->plan->in_capmode)
        joint->in_capmode = false;
    return is_alone && held.domain != AF_UNIX;
}

long other_calls_answer(struct request *request)
{
    const struct state_plan *plan = state_plan_of(request);
    const bool binds = request->call == CALL_bind;
    struct plan joint = plan->joint;
    bool kernel_may_bind = false;
    long answer = 0;

    if (plan->is_veiled && takes_address(request) && plan_holds(&joint, P(UNIX)) && (binds || !plan->joint_has_veil))
        answer = look_at_addresses(request);
    request->plan = &joint;
    /* The outer plan's stand-ins spare it from judging IP addresses, which these terms may need judged. */
    if (takes_address(request) && (plan->own.network.limits_ip || !plan_holds(&joint, P(INET))))
        joint.network.has_stand_ins = false;
    if (binds || request->call == CALL_listen || (takes_address(request) && !joint.host.can_borrow_fds))
        kernel_may_bind = allow_for_socket(request, &joint);
    if (answer == 0)
        answer = dispatch(request);
    request->plan = &plan->joint;
    /* The handler leaves it to Landlock to refuse a socket's file, and none stands behind this veil. */
    if (binds && answer == ANSWER_CONTINUE && plan->joint_has_veil && !kernel_may_bind &&
        joint.network.access != SOCKETS_UNHELD)
        return -EACCES;
    return answer;
}

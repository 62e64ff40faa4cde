/*
 * Descriptors are judged by looking. An address matters only to a datagram socket, or with MSG_FASTOPEN, so most sends
 * continue in the kernel. The rest are made here, on our copies of the socket and the message.
 */
#include "monitor/sockets/sending.h"

#include "call-numbers.h"
#include "monitor/sockets/addresses.h"
#include "monitor/sockets/controls.h"
#include "monitor/sockets/hazards.h"
#include "monitor/sockets/refused.h"
#include "monitor/sockets/stand_ins.h"
#include "monitor/sockets/transmit.h"
#include "monitor/violation.h"
#include "plan/network.h"

#include <errno.h>

static atomic_bool credentials_are_read;

struct survey {
    long refusal; /* of the first message that has one */
    bool has_address, has_credentials, has_fds;
};

long answer_credentials(struct request *request)
{
    (void)request;
    credentials_are_read = true;
    return ANSWER_CONTINUE;
}

/*
 * What is malformed is left for the kernel to reject, which sends the messages before it. That does not go for memory
 * that we cannot read, because the kernel may be able to.
 */
static long look_at_message(struct request *request, size_t index, struct message *message)
{
    long error = message_read_header(request, index, message);

    if (error == 0)
        error = message_read_control(request, message);
    if (error != 0)
        return error == -EINVAL || error == -EMSGSIZE ? 0 : error;
    error = controls_judge(request, message);
    return error == -EBADF ? 0 : error;
}

static struct survey look_at_messages(struct request *request)
{
    struct survey survey = {.has_address = request->call == CALL_sendto};

    for (size_t i = 0; i < message_count(request) && request->call != CALL_sendto && survey.refusal == 0; i++) {
        MESSAGE(message);
        survey.refusal = look_at_message(request, i, &message);
        survey.has_address |= message.theirs.msg_namelen != 0;
        survey.has_credentials |= controls_hold(&message, SCM_CREDENTIALS);
        survey.has_fds |= controls_hold(&message, SCM_RIGHTS);
    }
    return survey;
}

static bool takes_address(const struct request *request, const struct held_socket *held)
{
    if (held->domain == AF_UNIX)
        return held->type == SOCK_DGRAM;
    return held->type != SOCK_STREAM || (message_flags(request) & MSG_FASTOPEN);
}

/* Whether some socket in the sandbox could take this call to an address that is refused. */
static bool could_go_astray(const struct request *request)
{
    return hazards_exist(request->plan, HAZARD_DATAGRAMS) ||
           ((message_flags(request) & MSG_FASTOPEN) && network_limits_family(request->plan, AF_INET));
}

/*
 * A message carries the id of the process that sends it, so where that is read the caller should send it. A second
 * thread could then add an address. That is borne only where no IP address is at stake and the view hides what the veil
 * does, or where the caller has neither a thread nor a way to start a process.
 */
static bool must_come_from_caller(const struct request *request, const struct held_socket *held,
                                  const struct survey *survey)
{
    const struct plan *plan = request->plan;

    if (held->domain != AF_UNIX || survey->has_address || !(credentials_are_read || survey->has_credentials) ||
        (message_flags(request) & MSG_FASTOPEN))
        return false;
    if (!plan_holds(plan, P(PROC)) && request_is_alone(request))
        return true;
    return plan->namespaces.mount && plan_holds(plan, P(UNIX)) && !plan->in_capmode && !plan_is_handed(plan, S_IFDIR) &&
           !plan->network.closes_abstract && !hazards_exist(plan, HAZARD_IP_DATAGRAMS);
}

static bool may_continue(const struct request *request, const struct held_socket *held, const struct survey *survey)
{
    if (survey->refusal != 0 || request_missing(request) != 0)
        return false;
    if (!(takes_address(request, held) && network_limits_family(request->plan, held->domain)) &&
        (!could_go_astray(request) || request_is_alone(request)))
        return true;
    return must_come_from_caller(request, held, survey);
}

/* Gives 0 or the answer to the call. */
static long judge_address(struct request *request, const struct held_socket *held, struct message *message)
{
    if (message->address.length == 0) {
        message->address.is_service_manager = socket_leads_to_service_manager(request->plan, held);
        return request_missing(request) != 0 ? report_unmet(request, NULL) : 0;
    }
    if (!takes_address(request, held) && request_missing(request) == 0)
        return 0;
    return address_judge(request, held, &message->address, USE_SEND);
}

/* Judges each address, and lets the call continue. */
static long only_look(struct request *request, const struct held_socket *held, const struct survey *survey)
{
    long refusal = survey->refusal;

    for (size_t i = 0; i < message_count(request) && survey->has_address && refusal == 0; i++) {
        MESSAGE(message);
        refusal = message_read_address(request, i, &message);
        if (refusal == 0)
            refusal = judge_address(request, held, &message);
    }
    return refusal != 0 ? refusal : ANSWER_CONTINUE;
}

/* A socket of which we have no copy is connected, or was handed in. */
static long answer_unheld(struct request *request, const struct held_socket *held, const struct survey *survey)
{
    const bool may_lead_elsewhere = survey->has_address || (message_flags(request) & MSG_FASTOPEN);
    const long answer = only_look(request, held, survey);

    if (answer != ANSWER_CONTINUE || !may_lead_elsewhere || address_may_go_unheld(request, held))
        return answer;
    return socket_was_handed(request->plan, held) ? -EACCES : -EISCONN;
}

/* We cannot send descriptors that we cannot borrow. The caller may, unless a thread could take them round a rule. */
static bool must_pass_own_fds(const struct request *request, const struct held_socket *held,
                              const struct survey *survey)
{
    const struct plan *plan = request->plan;

    return survey->has_fds && held->domain == AF_UNIX && !plan->host.can_borrow_fds &&
           ((!plan->limits_paths && !plan->network.limits_ip) || request_is_alone(request));
}

/* Gives the number of bytes sent, and says whether they were all. */
static long send_one(struct request *request, const struct held_socket *held, size_t index, bool *is_whole)
{
    MESSAGE(message);
    long answer = message_read(request, index, &message);

    if (answer == 0 && request->sent.bytes == 0) {
        answer = judge_address(request, held, &message);
        if (answer == 0)
            answer = controls_judge(request, &message);
        /* systemd believes only its service's main process, so that must be the sender. */
        if (answer == 0 && message.address.is_service_manager && !call_has_many_messages(request))
            return ANSWER_CONTINUE;
        if (answer == 0)
            answer = controls_translate(request, &message);
    }
    if (answer != 0)
        return request->sent.bytes > 0 ? (long)request->sent.bytes : answer;
    answer = transmit(request, held, &message);
    *is_whole = answer == (long)message.size;
    return answer;
}

static long send_all(struct request *request, const struct held_socket *held)
{
    size_t *done = &request->sent.messages;
    bool is_whole = true;

    if (!call_has_many_messages(request))
        return send_one(request, held, 0, &is_whole);
    /* Going on after a short write would leave a hole in the stream. */
    for (; *done < message_count(request) && is_whole; ++*done) {
        long sent = send_one(request, held, *done, &is_whole);
        if (sent == ANSWER_BLOCKS)
            return sent;
        if (sent >= 0)
            sent = message_write_length(request, *done, sent);
        if (sent < 0)
            return *done > 0 ? (long)*done : sent;
        request->sent.bytes = 0;
    }
    return (long)*done;
}

long answer_send(struct request *request)
{
    const struct survey survey = request->may_block ? (struct survey){0} : look_at_messages(request);
    if (survey.refusal == -ENOSYS) /* a violation */
        return survey.refusal;
    if (survey.has_address)
        note_private_refusal(request, USE_SEND);
    if (request->plan->network.has_stand_ins) {
        if (survey.refusal != 0)
            return survey.refusal;
        return survey.has_address ? stand_in_answer(request) : ANSWER_CONTINUE;
    }
    if (!request->may_block && survey.refusal == 0 && !survey.has_address && !could_go_astray(request))
        return hazards_let_pass(request);

    HELD struct held_socket held;
    const int error = socket_hold(request, &held);
    if (error != 0)
        return request_missing(request) != 0 ? report_unmet(request, NULL) : error;
    if (request->may_block)
        return held.fd >= 0 ? send_all(request, &held) : -EBADF;
    if (!hazards_add(request, held.domain, held.fd >= 0 ? held.type : SOCK_STREAM)) /* it may have come from outside */
        return -ENOBUFS;
    if (may_continue(request, &held, &survey))
        return hazards_let_pass(request);
    if (held.fd < 0)
        return answer_unheld(request, &held, &survey);
    return must_pass_own_fds(request, &held, &survey) ? only_look(request, &held, &survey) : send_all(request, &held);
}

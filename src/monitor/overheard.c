#include "monitor/overheard.h"

#include "call-numbers.h"
#include "monitor/files/refusals.h"
#include "monitor/files/trivia.h"
#include "monitor/processes/processes.h"
#include "monitor/sockets/address.h"
#include "monitor/tell.h"
#include "monitor/violation.h"
#include "plan/gates/gates.h"

#include <errno.h>
#include <string.h>

static void tell_because(struct request *request, const char *subject, const char *reason)
{
    tell(caller_of(request), (struct event){.kind = EVENT_REFUSAL, .subject = subject, .reason = reason});
}

/* The address in a connect, bind or sendto, with @ before an abstract name. Or NULL. */
static const char *read_address(const struct request *request, char text[static sizeof(struct sockaddr_storage)])
{
    const size_t index = request->call == CALL_sendto ? 4 : 1;
    struct address address;
    struct endpoint endpoint;

    if ((request->call != CALL_connect && request->call != CALL_bind && request->call != CALL_sendto) ||
        address_read(request, request->arguments[index], request->arguments[index + 1], &address) != 0)
        return NULL;
    if (endpoint_from(&address.bytes, address.length, address.bytes.ss_family, &endpoint))
        return memcpy(text, endpoint_text(&endpoint).text, sizeof(struct endpoint_text));
    if (address_path(&address, text))
        return text;
    if (!has_unix_name(&address))
        return NULL;
    *(char *)mempcpy(text, unix_name(&address), address.length - NAME_OFFSET) = '\0';
    text[0] = '@';
    return text;
}

static const char *why_gate_is_shut(const struct request *request)
{
    switch ((enum topic)request->demand->topic) {
    case TOPIC_OWN_LISTENER:
        return "a chain of filters has one monitor";
    case TOPIC_INODE_FLAGS:
        return "no rule for a path allows this";
    default:
        return request->plan->in_capmode ? "capability mode has no global names" : "no rule allows this";
    }
}

/* A socket that is missing outside too is no refusal. */
static bool is_no_news(const struct request *request, const char *address)
{
    return address != NULL && address[0] == '/' && request->call != CALL_bind &&
           (socket_is_trivia(request, address) || (access(address, F_OK) != 0 && errno == ENOENT));
}

static void tell_gate(struct request *request)
{
    char text[sizeof(struct sockaddr_storage)];
    const promise_set missing = request_missing(request);
    const char *address = read_address(request, text);

    if (is_no_news(request, address))
        return;
    if (missing == 0) {
        tell_because(request, address, why_gate_is_shut(request));
    } else if ((missing & ~NAMED_PROMISES) || !topic_takes_path(request->demand->topic) || !refusal_overhear(request)) {
        const promise_set fitting = promise_for_socket(request);
        tell_soft_refusal(request, fitting != 0 ? fitting : missing, address);
    }
}

static void tell_stranger(struct request *request)
{
    tell_because(request, NULL,
                 request->plan->in_capmode ? "capability mode has no process outside"
                                           : "a veil closes the processes outside");
}

bool overheard_answer(struct request *request, long *answer)
{
    struct gates gates;

    gates_set(&gates, request->plan);
    const uint32_t verdict = gates_plain_verdict(&gates, request->demand);
    *answer = verdict == ALLOW ? ANSWER_CONTINUE : -verdict_errno(verdict);
    if (verdict_errno(verdict) != 0) {
        tell_gate(request);
        return true;
    }
    if (verdict != ALLOW || request->demand->topic != TOPIC_SIGNAL)
        return false;
    if ((pid_t)request->arguments[0] > 0 && answer_process(request) == -EPERM)
        tell_stranger(request);
    return true;
}

void overheard_note(struct request *request, long answer)
{
    const enum topic topic = request->demand->topic;

    if (request_missing(request) != 0)
        return;
    if (topic == TOPIC_EXEC)
        refusal_check_interpreters(request);
    else if (answer == -EPERM && (topic == TOPIC_SIGNAL || topic == TOPIC_STEER || topic == TOPIC_PROCESS))
        tell_stranger(request);
}

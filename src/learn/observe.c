#include "learn/observe.h"

#include "call-numbers.h"
#include "monitor/oddments.h"
#include "monitor/processes.h"
#include "monitor/report.h"

void observe_demand(struct record *record, struct request *request, const char *subject)
{
    const struct demand *demand = request->demand;

    /* Programs expect an unknown ioctl to fail. */
    if ((demand->all & ~NAMED_PROMISES) && request->call != CALL_ioctl)
        record_warning(record, "The run called %s in a way that no promise allows. That call will fail.",
                       call_name(request->call));
    record_promises(record, request, demand->all, subject);
    if (demand->any == 0)
        return;
    const promise_set fitting = promise_for_socket(request);
    if (fitting == P(INET) && (demand->any & P(DNS)))
        record_choice(record, P(INET) | P(DNS));
    else if (fitting != 0)
        record_promises(record, request, fitting, subject);
    else if (demand->any & P(DNS) || demand->any & record->promises)
        record_choice(record, demand->any);
    else
        record_promises(record, request, demand->any & -demand->any, subject);
}

/* What the monitor would excuse needs no promise. */
static bool is_excused(struct request *request)
{
    switch ((enum topic)request->demand->topic) {
    case TOPIC_IDENTITY:
        return identity_call_is_idle(request);
    case TOPIC_TERMINAL:
        return terminal_call_is_idle(request);
    case TOPIC_NSS_SOCKET:
        return true; /* until it connects to something else */
    default:
        return false;
    }
}

void observe_call(struct record *record, struct request *request)
{
    const enum topic topic = request->demand->topic;

    if (topic == TOPIC_SIGNAL || topic == TOPIC_STEER || topic == TOPIC_PROCESS)
        request->demand = process_call_demand(request);
    if (topic == TOPIC_LIST)
        observe_listing(record, request);
    else if (topic_takes_path(topic))
        observe_path_call(record, request);
    else if (topic == TOPIC_RECEIVE || (topic >= TOPIC_CONNECT && topic <= TOPIC_SEND))
        observe_socket_call(record, request);
    else if (!is_excused(request))
        observe_demand(record, request, NULL);
}

#include "learn/observe.h"

#include "learn/observe_demand.h"
#include "learn/observe_paths.h"
#include "learn/observe_sockets.h"
#include "monitor/oddments.h"
#include "monitor/processes/ids.h"
#include "monitor/processes/processes.h"
#include "monitor/violation.h"

/* What the monitor would excuse needs no promise. */
static bool is_excused(struct request *request)
{
    switch ((enum topic)request->demand->topic) {
    case TOPIC_IDENTITY:
        return identity_call_is_idle(request) || identity_call_must_fail(request);
    case TOPIC_TERMINAL:
        return terminal_call_is_idle(request);
    case TOPIC_NSS_SOCKET:
    case TOPIC_UNIX_SOCKET:
    case TOPIC_UNIX_DATAGRAMS:
        return true; /* until it is given an address */
    default:
        return false;
    }
}

/* The answer is given here. The one that follows it then finds no call waiting. */
static void refuse(struct record *record, struct request *request)
{
    record_warning(record, "The run called %s in a way that no promise allows. That call will fail.",
                   call_name(request->call));
    request_reply(request, report_unmet(request, NULL));
}

void observe_call(struct record *record, struct request *request)
{
    const enum topic topic = request->demand->topic;

    if (topic == TOPIC_SIGNAL || topic == TOPIC_STEER || topic == TOPIC_PROCESS)
        request->demand = process_call_demand(request);
    if (request->demand->all & P(NEVER))
        refuse(record, request);
    else if (topic == TOPIC_LIST)
        observe_listing(record, request);
    else if (topic_takes_path(topic))
        observe_path_call(record, request);
    else if (topic == TOPIC_RECEIVE || topic == TOPIC_PEER || (topic >= TOPIC_CONNECT && topic <= TOPIC_SEND))
        observe_socket_call(record, request);
    else if (!is_excused(request))
        observe_demand(record, request, NULL);
}

#include "monitor/tell.h"

void tell(struct culprit culprit, struct event event)
{
    struct request none = {.monitor = culprit.monitor, .plan = culprit.monitor->plan, .tid = culprit.pid, .call = -1};
    struct request *request = culprit.request != NULL ? culprit.request : &none;

    event.pid = request_caller(request) != NULL ? request->caller.pid : request->tid;
    event.is_first_process = event.pid == (pid_t)culprit.monitor->values.self;
    event.call = request->call;
    culprit.monitor->emit(request, &event);
}

void tell_refused_endpoint(struct culprit culprit, const struct traffic *traffic)
{
    const struct endpoint_text text = endpoint_text(&traffic->endpoint);
    const bool is_unix = traffic->name != NULL && !traffic->is_tcp && traffic->endpoint.port == 0;

    if (is_unix)
        tell(culprit, (struct event){.kind = EVENT_REFUSAL, .subject = traffic->name, .reason = traffic->reason});
    else
        tell(culprit, (struct event){.kind = EVENT_ENDPOINT,
                                     .is_notable = traffic->is_tcp && !culprit.monitor->plan->in_capmode,
                                     .subject = text.text,
                                     .traffic = traffic});
}

void tell_refused_lookup(struct culprit culprit, const char *name)
{
    tell(culprit, (struct event){.kind = EVENT_LOOKUP, .is_notable = true, .subject = name});
}

void tell_connection(struct culprit culprit, const char *name, const struct endpoint *endpoint)
{
    const struct traffic traffic = {USE_CONNECT, true, *endpoint, name, CURE_NONE, NULL};

    if (culprit.monitor->plan->policy->log != NULL)
        tell(culprit, (struct event){.kind = EVENT_CONNECTION, .traffic = &traffic});
}

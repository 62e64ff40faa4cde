#include "monitor/tell.h"

static void tell(struct culprit culprit, enum event_kind kind, const char *subject)
{
    struct request none = {.monitor = culprit.monitor, .plan = culprit.monitor->plan, .tid = culprit.pid, .call = -1};
    struct request *request = culprit.request != NULL ? culprit.request : &none;

    culprit.monitor->emit(request, &(struct event){kind, culprit.pid, request->call, P(INET), subject});
}

void tell_refused_endpoint(struct culprit culprit, const struct traffic *traffic)
{
    tell(culprit, EVENT_ENDPOINT, endpoint_text(&traffic->endpoint).text);
}

void tell_refused_lookup(struct culprit culprit, const char *name)
{
    tell(culprit, EVENT_LOOKUP, name);
}

void tell_connection(struct culprit culprit, const char *name, const struct endpoint *endpoint)
{
    (void)endpoint;
    tell(culprit, EVENT_CONNECTION, name);
}

#include "learn/observe_demand.h"

#include "call-numbers.h"
#include "monitor/sockets/held.h"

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

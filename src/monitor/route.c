#include "monitor/route.h"

#include "monitor/dispatch.h"
#include "monitor/files/own_landlock.h"
#include "monitor/processes/dumpable.h"

long route(struct request *request)
{
    if (request->demand->topic == TOPIC_OWN_RULESET && request_missing(request) == 0)
        return answer_own_landlock(request);
    if (request->demand->topic == TOPIC_DUMPABLE && request_missing(request) == 0)
        return answer_dumpable(request);
    return dispatch(request);
}

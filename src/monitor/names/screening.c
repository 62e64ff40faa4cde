/*
 * On other ports than 80 and 443 a client may speak any protocol, and may wait for an answer after a few bytes. So
 * there, bytes that could still become a greeting go on, but what would complete one does not until it is judged.
 */
#include "monitor/names/screening.h"

#include "monitor/names/greeting.h"
#include "monitor/names/queries.h"

#include <errno.h>

enum {
    HTTP_PORT = 80,
    TLS_PORT = 443
};

bool port_is_reserved(uint16_t port)
{
    return port == HTTP_PORT || port == TLS_PORT;
}

static const struct endpoint *endpoint_in_use(const struct dial *dial)
{
    return &dial->routes.endpoints[dial->tried - 1];
}

void screening_announce(struct screening *screening, struct culprit culprit, const char *name, const struct dial *dial)
{
    if (!screening->is_announced)
        tell_connection(culprit, name, endpoint_in_use(dial));
    screening->is_announced = true;
}

static enum greeting_state read_greeting(uint16_t port, const uint8_t *bytes, size_t size, struct host_name *name)
{
    const enum greeting_state state = port == HTTP_PORT ? GREETING_FOREIGN : tls_read_greeting(bytes, size, name);

    return state == GREETING_FOREIGN && port != TLS_PORT ? http_read_greeting(bytes, size, name) : state;
}

/* What a greeting amounts to when there will be no more of it. */
static enum greeting_state last_word(enum greeting_state state, size_t size)
{
    if (state == GREETING_UNFINISHED || (state == GREETING_LIKELY && size == LONGEST_GREETING))
        return GREETING_NAMELESS;
    return state == GREETING_POSSIBLE || state == GREETING_LIKELY ? GREETING_FOREIGN : state;
}

static enum screening_result refuse(struct screening *screening, struct culprit culprit, const struct dial *dial,
                                    enum greeting_state state, const char *name)
{
    struct traffic traffic = {USE_CONNECT, true, *endpoint_in_use(dial), dial->routes.name.text, CURE_NONE, NULL};

    if (state == GREETING_NAMED) {
        traffic.name = name;
        traffic.cure = CURE_RULE;
    } else if (state == GREETING_NAMELESS) {
        traffic.name = NULL;
        traffic.reason = "the greeting does not name one host";
    } else {
        traffic.reason = traffic.endpoint.port == TLS_PORT ? "port 443 is for TLS only" : "port 80 is for HTTP only";
    }
    screening->is_announced = true;
    tell_refused_endpoint(culprit, &traffic);
    return SCREENING_REFUSED;
}

static void pass_early(struct screening *screening, struct side *to, const uint8_t *bytes, size_t size)
{
    if (size == screening->passed || !to->may_write)
        return;
    const ssize_t sent = send(to->watcher.fd, bytes + screening->passed, size - screening->passed, MSG_NOSIGNAL);
    if (sent > 0)
        screening->passed += (size_t)sent;
    else if (errno != EAGAIN && to->error == 0)
        to->error = errno;
}

enum screening_result screen(struct screening *screening, struct flow *upload, struct culprit culprit,
                             const struct dial *dial)
{
    static uint8_t bytes[LONGEST_GREETING];
    const struct endpoint *endpoint = endpoint_in_use(dial);
    const bool is_reserved = port_is_reserved(endpoint->port);
    const ssize_t peeked = recv(upload->from->watcher.fd, bytes, sizeof bytes, MSG_PEEK);
    struct host_name name;

    if (peeked == 0) /* an end with nothing before it is passed on like any other */
        screening_announce(screening, culprit, dial->routes.name.text, dial);
    if (peeked <= 0)
        return peeked == 0 ? SCREENING_PASSED : errno == EAGAIN ? SCREENING_OPEN : SCREENING_REFUSED;
    const size_t size = (size_t)peeked;
    enum greeting_state state = read_greeting(endpoint->port, bytes, size, &name);
    /* A peek stops short of urgent data, so what lies behind that could not be judged. */
    if (upload->from->has_urgent_data && state < GREETING_FOREIGN)
        state = GREETING_NAMELESS;
    if (screening->has_ended || size == LONGEST_GREETING)
        state = last_word(state, size);
    if (state == GREETING_NAMELESS || (state == GREETING_FOREIGN && is_reserved) ||
        (state == GREETING_NAMED && !name_may_be_greeted(culprit.monitor->plan, name.text, endpoint)))
        return refuse(screening, culprit, dial, state, name.text);
    if (state == GREETING_UNFINISHED || (is_reserved && state != GREETING_NAMED))
        return SCREENING_OPEN;
    if (state == GREETING_LIKELY && !screening->is_overdue)
        return SCREENING_HOLDS;
    screening_announce(screening, culprit, state == GREETING_NAMED ? name.text : dial->routes.name.text, dial);
    if (state == GREETING_POSSIBLE || state == GREETING_LIKELY) {
        pass_early(screening, upload->to, bytes, size);
        return SCREENING_OPEN;
    }
    if (screening->passed > 0)
        (void)recv(upload->from->watcher.fd, bytes, screening->passed, MSG_TRUNC);
    return SCREENING_PASSED;
}

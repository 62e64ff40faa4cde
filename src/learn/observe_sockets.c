#include "learn/observe_sockets.h"

#include "call-numbers.h"
#include "learn/observe_demand.h"
#include "learn/observe_names.h"
#include "learn/observe_ways.h"
#include "monitor/files/lookup.h"
#include "monitor/sockets/addresses.h"
#include "monitor/sockets/message.h"

#include <errno.h>
#include <string.h>

static bool has_missed_queries; /* so an address may have come from a name that we do not know */

static void note_unix(struct record *record, struct request *request, const struct address *address,
                      enum address_use use)
{
    struct target target = {.directory = AT_FDCWD, .is_entry = use == USE_BIND, .follows = use != USE_BIND};
    struct location location;

    if (!address_path(address, target.text)) {
        record_promises(record, request, P(UNIX), NULL);
        if (use != USE_BIND)
            record_warning(record,
                           "The run used an abstract socket. A veil closes those that are outside the sandbox.");
        return;
    }
    lookup(request, &target, &location);
    observe_way(record, request, &target);
    /* Once the veil hides a name service, libc reads the files. */
    if (is_name_service(target.text)) {
        if (is_resolver_service(target.text) && request->call == CALL_connect)
            request_reply(request, -ENOENT); /* libc then asks a name server, which shows us the names */
        record_promises(record, request, location.object >= 0 ? P(GETPW) : 0, target.text);
    } else {
        record_promises(record, request, use != USE_BIND && is_system_log(target.text) ? 0 : P(UNIX), target.text);
        if (location.path[0] == '/' && (use == USE_BIND ? location.directory >= 0 : location.object >= 0))
            record_path(record, location.path, use == USE_BIND ? LETTER_W | LETTER_C : LETTER_W,
                        use == USE_BIND ? MARK_MADE : 0);
    }
    location_release(&location);
}

static bool has_chosen_port(const struct record *record)
{
    FOR_EACH (const struct endpoint_rule, rule, record->binds)
        if (rule->first_port == record->plan->network.ephemeral.first)
            return true;
    return false;
}

static void note_endpoint(struct record *record, struct request *request, const struct held_socket *held,
                          const struct endpoint *endpoint, enum address_use use)
{
    struct endpoint_rule rule = endpoint_as_rule(endpoint);
    const bool is_any_port =
        use == USE_BIND ? endpoint->port == 0
                        : endpoint->port >= record->plan->network.ephemeral.first &&
                              (held->type == SOCK_STREAM ? endpoint_is_loopback(endpoint) && has_chosen_port(record)
                                                         : record->has_bound);

    record->has_bound |= use == USE_BIND;
    if (use != USE_BIND && endpoint->port == DNS_PORT) {
        record_promises(record, request, P(DNS), endpoint_text(endpoint).text);
        return;
    }
    if (endpoint->port == 0 && (use != USE_BIND || (held->type != SOCK_STREAM && !endpoint_is_loopback(endpoint))))
        return;
    if (use != USE_BIND && observe_named(record, held, endpoint, use)) {
        record_promises(record, request, held->type == SOCK_STREAM ? P(INET) : 0, endpoint_text(endpoint).text);
        return;
    }
    if (is_any_port) {
        rule.first_port = record->plan->network.ephemeral.first;
        rule.last_port = record->plan->network.ephemeral.last;
    }
    /* A name may lead to another address tomorrow. */
    if (use != USE_BIND && !endpoint_is_loopback(endpoint) &&
        (has_missed_queries || observe_has_name(record, endpoint)))
        rule.has_address = false;
    record_promises(record, request, P(INET), endpoint_text(endpoint).text);
    record_endpoint(record, use == USE_BIND ? &record->binds : &record->connects, rule);
}

static void note_address(struct record *record, struct request *request, struct held_socket *held,
                         struct message *message, enum address_use use)
{
    const struct address *address = &message->address;
    struct endpoint endpoint;

    if (address->bytes.ss_family == AF_UNIX) {
        note_unix(record, request, address, use);
    } else if (address->bytes.ss_family != AF_UNSPEC && address_endpoint(held, address, &endpoint)) {
        note_endpoint(record, request, held, &endpoint, use);
        if (use != USE_BIND && endpoint.port == DNS_PORT && !observe_query(request, held, message, use))
            has_missed_queries = true;
    }
}

static void note_message(struct record *record, struct request *request, struct held_socket *held, size_t index)
{
    MESSAGE(message);

    if (message_read(request, index, &message) != 0)
        return;
    note_address(record, request, held, &message, USE_SEND);
    for (struct cmsghdr *control = NULL; (control = message_next_control(&message, control)) != NULL;)
        if (control_holds_fds(control))
            record_promises(record, request, P(SENDFD) | P(RECVFD), NULL);
}

static void note_receive(struct record *record, struct request *request, const struct held_socket *held)
{
    struct kernel_msghdr header;

    observe_reply(request, held);
    if (held->domain == AF_UNIX && request->demand->topic == TOPIC_RECEIVE &&
        request_read(request, message_header_address(request, 0), &header, sizeof header) == 0)
        record->may_receive_fds |= header.msg_controllen >= CMSG_LEN(sizeof(int));
}

static void note_listen(struct record *record, struct request *request, const struct held_socket *held)
{
    struct endpoint endpoint;

    observe_demand(record, request, NULL);
    if (endpoint_of(held, &endpoint) && endpoint.port == 0)
        note_endpoint(record, request, held, &endpoint, USE_BIND);
}

void observe_socket_call(struct record *record, struct request *request)
{
    const enum topic topic = request->demand->topic;
    HELD struct held_socket held;
    MESSAGE(message);

    if (socket_hold(request, &held) != 0)
        observe_demand(record, request, NULL);
    else if (topic == TOPIC_RECEIVE || topic == TOPIC_PEER)
        note_receive(record, request, &held);
    else if (topic == TOPIC_LISTEN)
        note_listen(record, request, &held);
    else if (topic == TOPIC_SEND || request->call == CALL_sendto)
        for (size_t i = 0; i < message_count(request); i++)
            note_message(record, request, &held, i);
    else if (address_read(request, request->arguments[1], request->arguments[2], &message.address) == 0)
        note_address(record, request, &held, &message, request->call == CALL_bind ? USE_BIND : USE_CONNECT);
}

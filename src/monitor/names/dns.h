/* The messages between the command's resolver and the monitor. */
#pragma once

#include "policy/host_name.h"

#include <arpa/nameser.h>

struct dns_query {
    uint16_t id, type, class;
    bool is_host_name;
    char name[NS_MAXDNAME]; /* in lower case, with \DDD for each odd byte */
    size_t question_size;
    uint8_t question[NS_MAXCDNAME + NS_QFIXEDSZ]; /* as it came, since some resolvers mix the case and check it */
};

struct dns_reply {
    size_t size;
    uint8_t bytes[NS_MAXMSG];
};

/* Reads a plain query with one question. Whatever follows that is ignored. */
bool dns_read_query(const uint8_t *bytes, size_t size, struct dns_query *query);

/* Makes a reply that has no records yet. */
void dns_start_reply(struct dns_reply *reply, const struct dns_query *query, ns_rcode code);
/* Adds an address, if it is of the type that was asked for. */
void dns_add_address(struct dns_reply *reply, const struct dns_query *query, const struct in6_addr *address);
/* Makes a reply of a server's answer to the same question. False if it is none. */
bool dns_adopt_reply(struct dns_reply *reply, const struct dns_query *query, const uint8_t *bytes, size_t size);
/* Leaves out the records that a datagram has no room for. */
void dns_fit_datagram(struct dns_reply *reply, const struct dns_query *query);

typedef void dns_visitor(void *context, const struct in6_addr *address, uint32_t seconds_to_live);
void dns_visit_addresses(const struct dns_reply *reply, const struct dns_query *query, dns_visitor *visit,
                         void *context);

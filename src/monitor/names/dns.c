#include "monitor/names/dns.h"

#include "monitor/names/reader.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

enum {
    AT_FLAGS = 2,
    AT_QUESTIONS = 4,
    AT_ANSWERS = 6,
    AT_AUTHORITIES = 8,
    AT_ADDITIONS = 10,
};

enum {
    IS_REPLY = 0x8000,
    OPERATION = 0x7800,
    IS_CUT = 0x0200,
    RECURSES = 0x0180,
    POINTER = 0xc000, /* in place of a label, with the offset of the rest of the name */
};

struct record {
    uint32_t type, class, seconds_to_live;
    struct reader data;
};

static size_t field_at(const uint8_t *bytes, size_t offset)
{
    return (size_t)bytes[offset] << 8 | bytes[offset + 1];
}

static void set_field(struct dns_reply *reply, size_t offset, size_t value)
{
    reply->bytes[offset] = (uint8_t)(value >> 8);
    reply->bytes[offset + 1] = (uint8_t)value;
}

static char *spell_label(char *out, struct reader label)
{
    for (size_t i = 0; i < label.left; i++) {
        const uint8_t byte = label.next[i];
        if (isalnum(byte) || byte == '-' || byte == '_')
            *out++ = (char)tolower(byte);
        else
            out += snprintf(out, sizeof "\\255", "\\%03u", byte);
    }
    return out;
}

static bool read_name(struct reader *from, char name[static NS_MAXDNAME])
{
    char *end = name;
    size_t size = 1;

    for (struct reader label; (label = reader_counted(from, 1)).left > 0;) {
        size += 1 + label.left;
        if (label.left > LONGEST_LABEL || size > NS_MAXCDNAME)
            return false;
        if (end > name)
            *end++ = '.';
        end = spell_label(end, label);
    }
    if (end == name)
        *end++ = '.';
    *end = '\0';
    return true;
}

bool dns_read_query(const uint8_t *bytes, size_t size, struct dns_query *query)
{
    struct reader from = {bytes, size, false};
    struct host_name unused;

    if (reader_take(&from, NS_HFIXEDSZ).fell_short || (field_at(bytes, AT_FLAGS) & (IS_REPLY | OPERATION)) ||
        field_at(bytes, AT_QUESTIONS) != 1 || !read_name(&from, query->name))
        return false;
    query->id = (uint16_t)field_at(bytes, 0);
    query->type = (uint16_t)reader_number(&from, 2);
    query->class = (uint16_t)reader_number(&from, 2);
    if (from.fell_short)
        return false;
    query->is_host_name = host_name_read(query->name, strlen(query->name), &unused);
    query->question_size = size - from.left - NS_HFIXEDSZ;
    memcpy(query->question, bytes + NS_HFIXEDSZ, query->question_size);
    return true;
}

static void address_to(struct dns_reply *reply, const struct dns_query *query)
{
    set_field(reply, 0, query->id);
    memcpy(reply->bytes + NS_HFIXEDSZ, query->question, query->question_size);
}

void dns_start_reply(struct dns_reply *reply, const struct dns_query *query, ns_rcode code)
{
    memset(reply->bytes, 0, NS_HFIXEDSZ);
    set_field(reply, AT_FLAGS, IS_REPLY | RECURSES | (size_t)code);
    set_field(reply, AT_QUESTIONS, 1);
    address_to(reply, query);
    reply->size = NS_HFIXEDSZ + query->question_size;
}

void dns_add_address(struct dns_reply *reply, const struct dns_query *query, const struct in6_addr *address)
{
    const bool is_ipv4 = IN6_IS_ADDR_V4MAPPED(address);
    const size_t size = is_ipv4 ? NS_INADDRSZ : NS_IN6ADDRSZ;
    const size_t fields[] = {POINTER | NS_HFIXEDSZ, query->type, ns_c_in, 0, 0, size};

    if (query->type != (is_ipv4 ? ns_t_a : ns_t_aaaa) || reply->size + 2 * COUNT(fields) + size > sizeof reply->bytes)
        return;
    for (size_t i = 0; i < COUNT(fields); i++, reply->size += 2)
        set_field(reply, reply->size, fields[i]);
    memcpy(reply->bytes + reply->size, &address->s6_addr[NS_IN6ADDRSZ - size], size);
    reply->size += size;
    set_field(reply, AT_ANSWERS, field_at(reply->bytes, AT_ANSWERS) + 1);
}

bool dns_adopt_reply(struct dns_reply *reply, const struct dns_query *query, const uint8_t *bytes, size_t size)
{
    if (size < NS_HFIXEDSZ + query->question_size || size > sizeof reply->bytes || field_at(bytes, AT_QUESTIONS) != 1)
        return false;
    for (size_t i = 0; i < query->question_size; i++)
        if (tolower(bytes[NS_HFIXEDSZ + i]) != tolower(query->question[i]))
            return false;
    memcpy(reply->bytes, bytes, size);
    reply->size = size;
    address_to(reply, query);
    return true;
}

static bool read_record(struct reader *from, struct record *record)
{
    size_t length;

    while ((length = reader_number(from, 1)) > 0 && length <= LONGEST_LABEL)
        (void)reader_take(from, length);
    (void)reader_take(from, length > 0); /* the rest of a pointer */
    record->type = reader_number(from, 2);
    record->class = reader_number(from, 2);
    record->seconds_to_live = reader_number(from, 4);
    record->data = reader_counted(from, 2);
    return !from->fell_short;
}

static struct reader records_within(const struct dns_reply *reply, const struct dns_query *query, size_t size)
{
    const size_t start = NS_HFIXEDSZ + query->question_size;

    return (struct reader){reply->bytes + start, size - start, false};
}

/* Whole records stay, because a resolver that has no TCP makes do with them. */
void dns_fit_datagram(struct dns_reply *reply, const struct dns_query *query)
{
    const size_t count = field_at(reply->bytes, AT_ANSWERS);
    struct reader from = records_within(reply, query, NS_PACKETSZ);
    struct record record;
    size_t kept = 0;

    if (reply->size <= NS_PACKETSZ)
        return;
    for (reply->size = NS_PACKETSZ - from.left; kept < count && read_record(&from, &record); kept++)
        reply->size = NS_PACKETSZ - from.left;
    if (kept < count)
        set_field(reply, AT_FLAGS, field_at(reply->bytes, AT_FLAGS) | IS_CUT);
    set_field(reply, AT_ANSWERS, kept);
    set_field(reply, AT_AUTHORITIES, 0);
    set_field(reply, AT_ADDITIONS, 0);
}

void dns_visit_addresses(const struct dns_reply *reply, const struct dns_query *query, dns_visitor *visit,
                         void *context)
{
    const size_t size = query->type == ns_t_a ? NS_INADDRSZ : NS_IN6ADDRSZ;
    struct reader from = records_within(reply, query, reply->size);
    struct record record;

    if (query->type != ns_t_a && query->type != ns_t_aaaa)
        return;
    for (size_t left = field_at(reply->bytes, AT_ANSWERS); left > 0 && read_record(&from, &record); left--) {
        struct in6_addr address = {.s6_addr = {[10] = 0xff, [11] = 0xff}};
        if (record.type != query->type || record.class != ns_c_in || record.data.left != size)
            continue;
        memcpy(&address.s6_addr[NS_IN6ADDRSZ - size], record.data.next, size);
        visit(context, &address, record.seconds_to_live);
    }
}

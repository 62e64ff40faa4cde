#include "policy/host_name.h"

#include "base/text.h"

#include <ctype.h>
#include <string.h>

static const char digits[] = "0123456789";

/* Underscores are not in the standard for hosts, but containers and services have them. */
static bool is_label(const char *label, size_t length)
{
    return length > 0 && length <= LONGEST_LABEL && label[0] != '-' && label[length - 1] != '-' &&
           strspn(label, "abcdefghijklmnopqrstuvwxyz0123456789-_") == length;
}

/* libc takes 10.1 and 0x7f000001 for addresses. */
static bool is_number(const char *label)
{
    return starts_with(label, "0x") ? label[2 + strspn(label + 2, "0123456789abcdef")] == '\0'
                                    : label[strspn(label, digits)] == '\0';
}

bool host_name_read(const char *text, size_t length, struct host_name *name)
{
    if (length > 0 && text[length - 1] == '.')
        length--;
    if (length > LONGEST_HOST_NAME || memchr(text, '\0', length) != NULL)
        return false;
    for (size_t i = 0; i < length; i++)
        name->text[i] = (char)(text[i] >= 'A' && text[i] <= 'Z' ? text[i] - 'A' + 'a' : text[i]);
    name->text[length] = '\0';
    for (const char *label = name->text;;) {
        const size_t size = strcspn(label, ".");
        if (!is_label(label, size))
            return false;
        if (label[size] == '\0')
            return !is_number(label);
        label += size + 1;
    }
}

/* What has only digits and dots before its slash or its port was meant for an address, however wrong. */
static bool is_numeric(const char *text, const char *colon)
{
    const char *end = text + strspn(text, "0123456789.");

    if (colon == NULL)
        return !isalpha((unsigned char)text[0]) && text[0] != '*';
    return text[0] == '[' || end == colon || *end == '/' || (strchr(text, ':') != colon && strstr(text, "://") == NULL);
}

static bool check_port(const struct endpoint_rule *rule)
{
    return rule->first_port != 0 || fail("invalid port \"0\" for --connect: write a number from 1 to 65535");
}

static bool add_name(host_rules *names, const char *text, const char *colon)
{
    const char *wildcard = starts_with(text, "*.") ? "*." : "", *start = text + strlen(wildcard);
    struct endpoint_rule ports;
    struct host_name name;

    if (colon == NULL)
        return fail("invalid port \"%s\": write a number from 1 to 65535, after a colon if there is a name, as in "
                    "example.org:443",
                    text);
    if (!host_name_read(start, (size_t)(colon - start), &name) ||
        strlen(wildcard) + strlen(name.text) > LONGEST_HOST_NAME)
        return fail("invalid host name in \"%s\": write one such as example.org:443 or *.example.org:443", text);
    if (!endpoint_rule_parse(colon + 1, &ports) || !check_port(&ports))
        return false;
    if (names->count == MOST_HOST_RULES)
        return fail("too many name rules: the limit is %d", MOST_HOST_RULES);
    const struct host_rule rule = {arena_format("%s%s", wildcard, name.text), ports.first_port, ports.last_port};
    return rule.name != NULL && APPEND(*names, rule);
}

bool connect_rule_add(endpoint_rules *addresses, host_rules *names, const char *text)
{
    const char *colon = strrchr(text, ':');
    struct endpoint_rule rule;

    if (!is_numeric(text, colon))
        return add_name(names, text, colon);
    return endpoint_rule_parse(text, &rule) && check_port(&rule) && APPEND(*addresses, rule);
}

const char *host_rule_text(const struct host_rule *rule)
{
    if (rule->first_port == rule->last_port)
        return arena_format("%s:%u", rule->name, rule->first_port);
    return arena_format("%s:%u-%u", rule->name, rule->first_port, rule->last_port);
}

static bool matches(const struct host_rule *rule, const char *name)
{
    if (rule->name[0] != '*')
        return strcmp(rule->name, name) == 0;
    for (const char *dot = name; (dot = strchr(dot, '.')) != NULL; dot++)
        if (strcmp(dot, rule->name + 1) == 0)
            return true;
    return false;
}

bool host_is_named(const host_rules *rules, const char *name)
{
    FOR_EACH (const struct host_rule, rule, *rules)
        if (matches(rule, name))
            return true;
    return false;
}

/* Whether it is on this machine or only on its link, where a cloud's metadata service is. No wildcard leads there. */
static bool endpoint_is_near(const struct endpoint *endpoint)
{
    const uint8_t *ipv4 = &endpoint->address.s6_addr[12];

    if (endpoint_is_loopback(endpoint) || endpoint_is_wildcard(endpoint))
        return true;
    return endpoint_is_ipv4(endpoint) ? ipv4[0] == 169 && ipv4[1] == 254 : IN6_IS_ADDR_LINKLOCAL(&endpoint->address);
}

bool host_allowed(const host_rules *rules, const char *name, const struct endpoint *endpoint)
{
    const bool is_near = endpoint_is_near(endpoint);

    FOR_EACH (const struct host_rule, rule, *rules)
        if (endpoint->port >= rule->first_port && endpoint->port <= rule->last_port &&
            !(is_near && rule->name[0] == '*') && matches(rule, name))
            return true;
    return false;
}

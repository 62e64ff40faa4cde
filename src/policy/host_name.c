#include "policy/host_name.h"

bool connect_rule_add(endpoint_rules *addresses, host_rules *names, const char *text)
{
    struct endpoint_rule rule;

    (void)names;
    return endpoint_rule_parse(text, &rule) && APPEND(*addresses, rule);
}

const char *host_rule_text(const struct host_rule *rule)
{
    if (rule->first_port == rule->last_port)
        return arena_format("%s:%u", rule->name, rule->first_port);
    return arena_format("%s:%u-%u", rule->name, rule->first_port, rule->last_port);
}

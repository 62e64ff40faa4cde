/* --explain: the plan, for a person or as JSON. */
#pragma once

#include "enforce/namespaces.h"

void explain_as_text(const struct plan *plan, const struct namespaces *namespaces);
void explain_as_json(const struct plan *plan, const struct namespaces *namespaces);

/* What both forms share. */
const char *rule_origin_name(const struct path_rule *rule);
bool rule_is_worth_showing(const struct path_rule *rule);
/* Ways in which this host gives less than it could, and which do not stop the launch. */
string_list explain_notes(const struct plan *plan, const struct namespaces *namespaces);

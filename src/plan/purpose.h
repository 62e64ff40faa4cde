/* What the user meant by their rules, for those who propose more. All take canonical paths. */
#pragma once

#include "plan/paths.h"

/* Whether the user took one of these letters away here. With none given, whether they hid the path. */
bool purpose_denies(const struct paths *paths, const char *path, letter_set letters);
/* Whether the user has a rule for this very path, so that a second one needs a +. */
bool purpose_names(const struct paths *paths, const char *path);
/* Whether a rule that takes nothing away would come to, if a directory above it got these letters. */
bool purpose_would_narrow(const struct path_rule *rule, letter_set letters);

/*
 * Mounting a rule again. The kernel takes a mount off a name that is removed or replaced in another namespace, and a
 * bind mount goes on showing the file that it was made from.
 */
#pragma once

#include "enforce/namespaces.h"

/* Whether the view differs from what the kept rules say. Any process that has the descriptors can ask. */
bool renew_is_due(const struct plan *plan, const struct namespaces *namespaces);
/* Enters the namespaces for good, and mends the view. Gives a narrower rule that is left without its mount, or NULL. */
const struct path_rule *renew_view(const struct plan *plan, const struct namespaces *namespaces);

/* Opens a directory whose entries concern a kept rule, from the side on which they change. */
int renew_open_directory(const struct plan *plan, const struct namespaces *namespaces, const struct path_rule *rule,
                         const char *path);

/* The lines of /etc/hosts. */
#pragma once

#include "policy/host_name.h"

typedef void hosts_visitor(void *context, const struct in6_addr *address, const char *name);
/* Visits each name in a line, which it cuts into pieces. */
void hosts_read_line(char *line, hosts_visitor *visit, void *context);

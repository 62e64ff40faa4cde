/* Lookups in capability mode. No directory can be reached by name there, so each one that is open is a capability. */
#pragma once

#include "monitor/files/location.h"

/* Like lookup(), for a path below a descriptor. One that leaves the directory gives EXDEV. */
void beneath_lookup(struct request *request, const struct target *target, struct location *location);

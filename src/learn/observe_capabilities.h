/* Noting the letters that a run needs beneath the directories of capability mode. */
#pragma once

#include "learn/record.h"

/* False if the caller's descriptor is no capability, so that the rules for names would decide. */
bool observe_capability(struct record *record, const struct request *request, int fd, letter_set letters);

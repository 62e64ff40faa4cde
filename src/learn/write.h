/* The text of a learnt profile. */
#pragma once

#include "learn/record.h"

#include <stdio.h>

/* The caller checks the stream for errors. */
bool write_profile(struct record *record, FILE *file);

/* The text of a learnt profile. */
#pragma once

#include "learn/lacks.h"

#include <stdio.h>

/* The caller checks the stream for errors. */
void write_profile(const struct record *record, struct lacks *lacks, FILE *file);

/* The text of a learnt profile. */
#pragma once

#include "learn/lacks.h"

#include <stdio.h>

/* Writes nothing if nothing is to be added to an earlier profile. The caller checks the stream for errors. */
void write_profile(const struct record *record, struct lacks *lacks, FILE *file);

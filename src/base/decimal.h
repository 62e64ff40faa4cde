/* A number as text, for the path of a launch, which does without printf. */
#pragma once

#include <stdint.h>

struct decimal {
    char text[sizeof "18446744073709551615"];
};
struct decimal decimal(uint64_t number);

/* --check: what this host offers, found by trying it. */
#pragma once

#include <stdbool.h>

bool check_host_features(bool as_json);

/* glibc's /etc/ld.so.cache, which is how the loader finds libraries in the directories of ld.so.conf. */
#pragma once

#include "base/arena.h"

/* Adds the builds of a library for certain processors, and then the first for any. A damaged cache lists nothing. */
bool loader_cache_find(const void *cache, size_t size, const char *name, string_list *paths);

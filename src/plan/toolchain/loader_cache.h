/* glibc's /etc/ld.so.cache, which is how the loader finds libraries in the directories of ld.so.conf. */
#pragma once

#include "base/arena.h"

/* Adds each path that the cache lists for a library. A damaged cache lists nothing. */
bool loader_cache_find(const void *cache, size_t size, const char *name, string_list *paths);

/* The targets for the parsers behind name rules. */
#pragma once

#include <stddef.h>

void fuzz_connect(char *bytes, size_t size);
void fuzz_dns(char *bytes, size_t size);
void fuzz_hosts(char *bytes, size_t size);
void fuzz_http(char *bytes, size_t size);
void fuzz_resolv(char *bytes, size_t size);
void fuzz_tls(char *bytes, size_t size);

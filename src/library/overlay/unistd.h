/* libpledge-overlay: <unistd.h> with pledge and unveil, where programs from OpenBSD look for them. */
#pragma GCC system_header
#include_next <unistd.h>

#ifndef LIBPLEDGE_OVERLAY_UNISTD_H
#define LIBPLEDGE_OVERLAY_UNISTD_H

#ifdef __cplusplus
extern "C" {
#endif

int(pledge)(const char *, const char *);
int(unveil)(const char *, const char *);

#ifdef __cplusplus
}
#endif

#endif

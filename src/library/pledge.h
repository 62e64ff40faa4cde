/* libpledge: see pledge(3), unveil(3), cap_enter(3) and cap_getmode(3). */
#ifndef LIBPLEDGE_PLEDGE_H
#define LIBPLEDGE_PLEDGE_H

#ifdef __cplusplus
extern "C" {
#endif

/* The parentheses keep out a portable program's own macros of these names. */
int(pledge)(const char *promises, const char *execpromises);
int(unveil)(const char *path, const char *permissions);
int(cap_enter)(void);
int(cap_getmode)(unsigned int *modep);

#ifdef __cplusplus
}
#endif

#endif

/*
 * Only in a static build. One file of libnl's core also holds its name look-ups, which we never call. Linked
 * statically, they would bring in glibc's resolver and its run-time loading of NSS modules, so they are wrapped away.
 * So is the one that c-ares has for the names of ports.
 */
#include <errno.h>
#include <netdb.h>
#include <stddef.h>

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's --wrap chooses the names */
int __wrap_getaddrinfo(void);
int __wrap_getnameinfo(void);
struct protoent *__wrap_getprotobyname(void);
struct protoent *__wrap_getprotobynumber(void);
int __wrap_getservbyport_r(void);

int __wrap_getservbyport_r(void)
{
    return ENOENT;
}

int __wrap_getaddrinfo(void)
{
    return EAI_FAIL;
}

int __wrap_getnameinfo(void)
{
    return EAI_FAIL;
}

struct protoent *__wrap_getprotobyname(void)
{
    return NULL;
}

struct protoent *__wrap_getprotobynumber(void)
{
    return NULL;
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

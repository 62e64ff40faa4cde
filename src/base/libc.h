/* Where musl lacks what glibc has, or means something else by it. The build includes this before every file. */
#pragma once

#include <features.h>

#ifdef __GLIBC__
#include <sys/ptrace.h>
#include <sys/resource.h>

typedef enum __rlimit_resource limit_resource;
typedef enum __ptrace_request trace_request;
#else
#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>

typedef int limit_resource;
typedef int trace_request;

/* musl counts O_PATH as an access mode. The kernel does not. */
#undef O_ACCMODE
#define O_ACCMODE 03

/* The kernel's limits, of which musl gives old values. */
#undef NGROUPS_MAX
#define NGROUPS_MAX 65536
#undef SOMAXCONN
#define SOMAXCONN 4096

/* We need these as the names of system calls. */
#undef getdents64
#undef prlimit64

#ifndef STATX_TYPE
#include <linux/stat.h>
#endif
#ifndef ACCESSPERMS
#define ACCESSPERMS 0777
#define ALLPERMS 07777
#define DEFFILEMODE 0666
#endif
#define _PATH_HOSTS "/etc/hosts"
#define _IOC_SIZE(command) ((command) >> 16 & 0x3fffU)
#ifndef RENAME_NOREPLACE
#define RENAME_NOREPLACE (1 << 0)
#define RENAME_EXCHANGE (1 << 1)
#endif
#define W_EXITCODE(status, signal) ((status) << 8 | (signal))
#endif

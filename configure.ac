AC_INIT([sandbox-run], [0.1.0])
AC_CONFIG_SRCDIR([src/main.c])
AC_CONFIG_AUX_DIR([build-aux])
AC_CANONICAL_HOST
AM_INIT_AUTOMAKE([foreign subdir-objects no-dist-gzip dist-xz tar-ustar -Wall -Wno-portability])
AM_SILENT_RULES([yes])

AC_PROG_CC
PKG_PROG_PKG_CONFIG

AS_CASE([$host_cpu-$host_os],
    [x86_64-linux-gnu | x86_64-linux-musl | aarch64-linux-gnu | aarch64-linux-musl], [],
    [AC_MSG_ERROR([sandbox-run builds for Linux with glibc or musl, on x86_64 and aarch64])])
AC_CHECK_HEADERS([sys/queue.h linux/seccomp.h], [],
    [AC_MSG_ERROR([a header is missing. Alpine has them in bsd-compat-headers and linux-headers.])], [ ])

dnl libseccomp compiles the filter during the build, so it is the build machine's that counts.
AC_ARG_VAR([CC_FOR_BUILD], [C compiler for the programs that run during the build])
AC_ARG_VAR([SECCOMP_CFLAGS], [C compiler flags for the build machine's libseccomp])
AC_ARG_VAR([SECCOMP_LIBS], [linker flags for the build machine's libseccomp])
AS_IF([test "$cross_compiling" = yes],
    [: "${CC_FOR_BUILD=cc}" "${SECCOMP_LIBS=-lseccomp}"],
    [: "${CC_FOR_BUILD=$CC}"
     PKG_CHECK_MODULES([SECCOMP], [libseccomp >= 2.5])])
PKG_CHECK_MODULES([NL], [libnl-3.0])
PKG_CHECK_MODULES([CARES], [libcares >= 1.15])
PKG_CHECK_MODULES([CHECK], [check], [have_check=yes], [have_check=no])
AM_CONDITIONAL([HAVE_CHECK], [test "$have_check" = yes])
AC_PATH_PROG([PYTHON], [python3], [python3], [/usr/bin:$PATH])

dnl TRY_FLAG(VARIABLE, FLAGS): adds the flags if a program builds with them.
AC_DEFUN([TRY_FLAG], [
    AC_MSG_CHECKING([whether $CC takes $2])
    saved_CFLAGS=$CFLAGS
    CFLAGS="$CFLAGS -Werror $2"
    AC_LINK_IFELSE([AC_LANG_PROGRAM([[#include <string.h>]])], [AC_MSG_RESULT([yes]); $1="$$1 $2"], [AC_MSG_RESULT([no])])
    CFLAGS=$saved_CFLAGS])

HARDENING_CFLAGS="-fPIE -fstack-protector-strong -Wformat -Werror=format-security"
dnl A distribution sets its level in the compiler or in the flags. Ours is only for where there is none, or a lower one.
AC_MSG_CHECKING([whether _FORTIFY_SOURCE is 2 or more already])
AC_COMPILE_IFELSE([AC_LANG_SOURCE([[
#if !defined _FORTIFY_SOURCE || _FORTIFY_SOURCE < 2
#error
#endif
int is_fortified;]])],
    [AC_MSG_RESULT([yes])],
    [AC_MSG_RESULT([no])
     TRY_FLAG([HARDENING_CFLAGS], [-U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2])])
TRY_FLAG([HARDENING_CFLAGS], [-fstack-clash-protection])
TRY_FLAG([HARDENING_CFLAGS], [-fcf-protection])
TRY_FLAG([HARDENING_CFLAGS], [-mbranch-protection=standard])
AC_SUBST([HARDENING_CFLAGS])
dnl The tests' own programs are static where that can be.
TRY_FLAG([STATIC_LDFLAGS], [-static])
AC_SUBST([STATIC_LDFLAGS])

AC_ARG_ENABLE([static-link],
    [AS_HELP_STRING([--disable-static-link], [link libc, libnl and c-ares dynamically, which makes each launch slower])],
    [], [enable_static_link=auto])
AS_IF([test "$enable_static_link" != no], [
    AC_MSG_CHECKING([whether libc, libnl and c-ares can be linked statically])
    saved_CFLAGS=$CFLAGS saved_LIBS=$LIBS
    CFLAGS="$CFLAGS -fPIE -static-pie" LIBS="$LIBS $NL_LIBS $CARES_LIBS -pthread"
    AC_LINK_IFELSE([AC_LANG_PROGRAM([[void *nl_socket_alloc(void); int ares_init(void *);]],
            [[return ares_init(nl_socket_alloc());]])],
        [enable_static_link=yes],
        [AS_IF([test "$enable_static_link" = yes], [AC_MSG_ERROR([libc.a, libnl-3.a or libcares.a is missing])])
         enable_static_link=no])
    CFLAGS=$saved_CFLAGS LIBS=$saved_LIBS
    AC_MSG_RESULT([$enable_static_link])])
AM_CONDITIONAL([STATIC_LINK], [test "$enable_static_link" = yes])

dnl TRY_LAYOUT(WHAT, FLAGS, ACTION): an older libc links with packed relocations and then crashes, so the result is run.
AC_DEFUN([TRY_LAYOUT], [
    AC_MSG_CHECKING([whether the linker can $1 for a fast start])
    saved_CFLAGS=$CFLAGS
    "$srcdir/src/generate/launch-order" >conftest.ld
    CFLAGS="$CFLAGS -fPIE -static-pie -Wl,--fatal-warnings $2"
    AC_RUN_IFELSE([AC_LANG_PROGRAM([[int zero, *volatile pointer = &zero;]], [[return *pointer;]])],
        [AC_MSG_RESULT([yes]); $3], [AC_MSG_RESULT([no])], [AC_MSG_RESULT([no])])
    CFLAGS=$saved_CFLAGS])
AS_IF([test "$enable_static_link" = yes], [
    TRY_LAYOUT([order the program], [-Wl,-T,conftest.ld,-z,max-page-size=65536], [can_order=yes])
    TRY_LAYOUT([pack relocations], [-Wl,-z,pack-relative-relocs], [PACKING_LDFLAGS=-Wl,-z,pack-relative-relocs])])
AC_SUBST([PACKING_LDFLAGS])
AM_CONDITIONAL([LAUNCH_ORDER], [test "$can_order" = yes])

AC_ARG_ENABLE([strict], [AS_HELP_STRING([--enable-strict], [turn on many warnings, and make them errors])])
AM_CONDITIONAL([STRICT], [test "$enable_strict" = yes])
AC_ARG_ENABLE([sanitizers], [AS_HELP_STRING([--enable-sanitizers], [build the unit tests with ASan and UBSan])])
AM_CONDITIONAL([SANITIZERS], [test "$enable_sanitizers" = yes])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT

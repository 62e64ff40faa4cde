source_flags = -D_GNU_SOURCE -include $(srcdir)/src/base/libc.h -I$(srcdir)/src -Igenerated
AM_CPPFLAGS = $(source_flags) -DPKGDATADIR='"$(pkgdatadir)"' $(NL_CFLAGS) $(CARES_CFLAGS)
AM_CFLAGS = -std=gnu11 -Wall -Wextra $(HARDENING_CFLAGS)
if STRICT
STRICT_CFLAGS = -Werror -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wold-style-definition \
	-Wcast-qual -Wwrite-strings -Wformat=2 -Wundef -Wvla -Wpointer-arith -Wimplicit-fallthrough
endif

# The program

include src/base/sources.am
include src/policy/sources.am
include src/plan/sources.am
include src/plan/gates/sources.am
include src/plan/toolchain/sources.am
include src/cli/profiles/sources.am
include src/enforce/sources.am
include src/monitor/sources.am
include src/monitor/files/sources.am
include src/monitor/library/sources.am
include src/monitor/names/sources.am
include src/learn/sources.am
include src/report/sources.am
include src/launch/sources.am
include src/cli/sources.am
call_tables = $(filter %.def,$(policy_sources))
planning_sources = $(base_sources) $(policy_sources) $(plan_sources) $(gates_sources) $(toolchain_sources) \
	$(profiles_sources)
program_sources = $(planning_sources) $(enforce_sources) $(monitor_sources) $(files_sources) $(names_sources) \
	$(library_sources) $(learn_sources) $(report_sources) $(launch_sources) $(cli_sources)

bin_PROGRAMS = sandbox-run
sandbox_run_SOURCES = src/main.c $(program_sources)
sandbox_run_CFLAGS = $(AM_CFLAGS) $(STRICT_CFLAGS) -ffunction-sections -fdata-sections
# musl takes the size of a thread's stack from the program, and its default is too small.
sandbox_run_LDFLAGS = -pthread -Wl,-z,relro,-z,now,-z,noexecstack,-z,stack-size=1048576,--gc-sections
sandbox_run_LDADD = $(NL_LIBS) $(CARES_LIBS)
if STATIC_LINK
sandbox_run_SOURCES += src/enforce/libnl_static.c
sandbox_run_LDFLAGS += -static-pie $(PACKING_LDFLAGS) \
	-Wl,--wrap=getaddrinfo,--wrap=getnameinfo,--wrap=getprotobyname,--wrap=getprotobynumber,--wrap=getservbyport_r
else
sandbox_run_LDFLAGS += -pie
endif
if LAUNCH_ORDER
EXTRA_sandbox_run_DEPENDENCIES = generated/launch-order.ld
sandbox_run_LDFLAGS += -Wl,-T,generated/launch-order.ld,-z,max-page-size=65536
endif

generated/launch-order.ld: src/generate/launch-order
	$(AM_V_GEN)$(MKDIR_P) generated && $(SHELL) $< >$@.new && mv $@.new $@

# One file to copy. A build id would be a hash of the debugging information, which names the build's directory.

binary = $(PACKAGE)-$(VERSION)-linux-$(host_cpu)
dist-binary: all
if STATIC_LINK
	$(AM_V_GEN)$(CC) $(sandbox_run_CFLAGS) $(CFLAGS) $(sandbox_run_LDFLAGS) $(LDFLAGS) -s -Wl,--build-id=none \
		-o $(binary) $(sandbox_run_OBJECTS) $(sandbox_run_LDADD) && sha256sum $(binary) | tee $(binary).sha256
else
	@echo "dist-binary needs a static link: see --enable-static-link in configure --help" >&2; exit 1
endif

# The filter, which libseccomp compiles now so that no launch has to

BUILT_SOURCES = generated/call-numbers.h generated/embedded-profiles.h generated/filter-template.h
build_tool = $(AM_V_CC)$(MKDIR_P) generated && $(CC_FOR_BUILD) -std=gnu11 -Wall -Wextra $(STRICT_CFLAGS) \
	$(source_flags) $(SECCOMP_CFLAGS) -o $@ $(filter %.c,$^) $(SECCOMP_LIBS)

generated/list-calls: src/generate/list_calls.c
	$(build_tool)
generated/call-numbers.h: generated/list-calls
	$(AM_V_GEN)generated/list-calls $(host_cpu) >$@.new && mv $@.new $@
table_sources = src/policy/calls.c src/policy/call_table.c src/policy/calls.h src/policy/promise.h $(call_tables) \
	generated/call-numbers.h
generated/compile-filter: src/generate/compile_filter.c src/enforce/filter_graph.h $(table_sources)
	$(build_tool)
generated/filter-template.h: generated/compile-filter
	$(AM_V_GEN)generated/compile-filter >$@.new && mv $@.new $@
generated/describe-calls: src/generate/describe_calls.c $(table_sources)
	$(build_tool)
generated/sandbox-run-calls.7: generated/describe-calls
	$(AM_V_GEN)generated/describe-calls >$@.new && mv $@.new $@

CLEANFILES = $(BUILT_SOURCES) generated/list-calls generated/compile-filter generated/describe-calls \
	generated/launch-order.ld $(man_MANS) $(binary) $(binary).sha256
EXTRA_DIST = src/generate

# The shipped profiles, which are both installed and built in

profiledir = $(pkgdatadir)/profiles
dist_profile_DATA = data/profiles/ci.profile data/profiles/filter.profile data/profiles/go.profile \
	data/profiles/java.profile data/profiles/node.profile data/profiles/python.profile \
	data/profiles/readonly.profile data/profiles/rust.profile data/profiles/toolchain.profile \
	data/profiles/version-managers.profile

generated/embedded-profiles.h: src/generate/embed-profiles $(dist_profile_DATA)
	$(AM_V_GEN)$(MKDIR_P) generated && $(SHELL) $^ >$@.new && mv $@.new $@

# What is installed beside it

dist_man_MANS = man/sandbox-run.1 man/sandbox-run-profile.5
man_MANS = generated/sandbox-run-calls.7
nobase_dist_doc_DATA = README.md docs/architecture.md docs/ci.md docs/log.md docs/performance.md docs/recipes.md \
	docs/security.md docs/systemd.md \
	data/systemd/notes-activated.service data/systemd/notes-activated.socket \
	data/systemd/notes-backup.service data/systemd/notes-hardened.service data/systemd/notes.service \
	data/systemd/notesd docs/examples/count_lines.c
apparmordir = $(pkgdatadir)/apparmor
dist_apparmor_DATA = data/apparmor/sandbox-run

bashcompletiondir = $(datadir)/bash-completion/completions
bashcompletion_DATA = generated/sandbox-run
zshcompletiondir = $(datadir)/zsh/site-functions
dist_zshcompletion_DATA = completions/_sandbox-run
fishcompletiondir = $(datadir)/fish/vendor_completions.d
dist_fishcompletion_DATA = completions/sandbox-run.fish

generated/sandbox-run: completions/sandbox-run.bash
	$(AM_V_GEN)$(MKDIR_P) generated && cat $< >$@
CLEANFILES += generated/sandbox-run
EXTRA_DIST += bootstrap completions/sandbox-run.bash

include src/library/sources.am
include tests/tests.am
include bench/bench.am

.PHONY: dist-binary

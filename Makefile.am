source_flags = -D_GNU_SOURCE -include $(srcdir)/src/base/libc.h -I$(srcdir)/src -Igenerated
AM_CPPFLAGS = $(source_flags) -DPKGDATADIR='"$(pkgdatadir)"' $(NL_CFLAGS)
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
include src/learn/sources.am
include src/report/sources.am
include src/launch/sources.am
include src/cli/sources.am
call_tables = $(filter %.def,$(policy_sources))
program_sources = $(base_sources) $(policy_sources) $(plan_sources) $(gates_sources) $(toolchain_sources) $(profiles_sources) $(enforce_sources) \
	$(monitor_sources) $(files_sources) $(library_sources) $(learn_sources) $(report_sources) $(launch_sources) $(cli_sources)

bin_PROGRAMS = sandbox-run
sandbox_run_SOURCES = src/main.c $(program_sources)
sandbox_run_CFLAGS = $(AM_CFLAGS) $(STRICT_CFLAGS) -ffunction-sections -fdata-sections
# musl takes the size of a thread's stack from the program, and its default is too small.
sandbox_run_LDFLAGS = -pthread -Wl,-z,relro,-z,now,-z,noexecstack,-z,stack-size=1048576,--gc-sections
sandbox_run_LDADD = $(NL_LIBS)
if STATIC_LINK
sandbox_run_SOURCES += src/enforce/libnl_static.c
sandbox_run_LDFLAGS += -static-pie \
	-Wl,--wrap=getaddrinfo,--wrap=getnameinfo,--wrap=getprotobyname,--wrap=getprotobynumber
else
sandbox_run_LDFLAGS += -pie
endif
if LAUNCH_ORDER
EXTRA_sandbox_run_DEPENDENCIES = generated/launch-order.ld
sandbox_run_LDFLAGS += -Wl,-T,generated/launch-order.ld $(PACKING_LDFLAGS)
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

BUILT_SOURCES = generated/call-numbers.h generated/filter-template.h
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

# Tests

check_PROGRAMS = tests/probe tests/probe-dynamic
probe_sources = tests/errno_name.h tests/probe-source/probe.c tests/probe-source/probe.h tests/probe-source/steps.c
tests_probe_SOURCES = $(probe_sources)
tests_probe_LDFLAGS = -pthread $(STATIC_LDFLAGS)
tests_probe_dynamic_SOURCES = $(probe_sources)
tests_probe_dynamic_LDFLAGS = -pthread

blackbox_tests = \
	tests/blackbox/test_faults.py \
	tests/blackbox/test_learn.py \
	tests/blackbox/test_launch.py \
	tests/blackbox/test_promises.py \
	tests/blackbox/test_programs.py \
	tests/blackbox/test_veil.py \
	tests/blackbox/test_veil_model.py \
	tests/blackbox/test_widening.py \
	tests/blackbox/test_names.py \
	tests/blackbox/test_capmode.py \
	tests/blackbox/test_network.py \
	tests/blackbox/test_jobs.py \
	tests/blackbox/test_profiles.py \
	tests/blackbox/test_guards.py \
	tests/blackbox/test_undumpable.py \
	tests/blackbox/test_completions.py \
	tests/blackbox/test_docs.py
TESTS = $(blackbox_tests)
TEST_EXTENSIONS = .py
PY_LOG_COMPILER = $(PYTHON) -B $(srcdir)/tests/blackbox/run.py
AM_TESTS_ENVIRONMENT = export SANDBOX_RUN_BUILD=$(abs_builddir);
EXTRA_DIST += $(blackbox_tests) tests/blackbox/containers.py tests/blackbox/harness.py \
	tests/blackbox/name_server.py tests/blackbox/nginx.conf \
	tests/blackbox/run.py tests/fuzz/corpus tests/fuzz/main.c tests/guests tests/no-circles

parser_sources = $(base_sources) $(policy_sources) $(plan_sources) $(gates_sources) $(toolchain_sources) $(profiles_sources) \
	src/cli/arguments.c src/cli/options.c tests/fuzz/targets.c tests/fuzz/targets.h
sanitizers = -fsanitize=address,undefined -fno-sanitize-recover=all

if HAVE_CHECK
check_PROGRAMS += tests/unit-tests
TESTS += tests/unit-tests
endif
tests_unit_tests_SOURCES = $(parser_sources) src/enforce/filter.c tests/unit/corpus.c tests/unit/filter.c \
	tests/unit/main.c tests/unit/paths.c tests/unit/suites.h tests/unit/table.c tests/unit/values.c
tests_unit_tests_CPPFLAGS = $(AM_CPPFLAGS) -DSOURCE_DIR='"$(abs_srcdir)"'
tests_unit_tests_CFLAGS = $(AM_CFLAGS) $(CHECK_CFLAGS) $(SECCOMP_CFLAGS)
tests_unit_tests_LDADD = $(CHECK_LIBS) $(SECCOMP_LIBS)
if SANITIZERS
tests_unit_tests_CFLAGS += $(sanitizers)
endif

probes: $(BUILT_SOURCES)
	$(MAKE) $(AM_MAKEFLAGS) tests/probe tests/probe-dynamic

check-kernels check-systemd check-aarch64: all probes
	$(srcdir)/tests/guests/$@ $(abs_builddir) $(GUEST_TESTS)

# Fuzzing, with clang. A finding lands in fuzz/, and belongs in tests/fuzz/corpus once it is fixed.

FUZZ_SECONDS = 600
fuzz_runs = fuzz-elf fuzz-script fuzz-loader-cache fuzz-profile fuzz-options

tests/fuzzer: $(parser_sources) tests/fuzz/main.c generated/call-numbers.h
	$(AM_V_CC)$(MKDIR_P) tests && clang -g -O1 -fsanitize=fuzzer $(sanitizers) -DFUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION \
		$(AM_CPPFLAGS) -o $@ $(filter %.c,$^)
CLEANFILES += tests/fuzzer

fuzz: $(fuzz_runs)
$(fuzz_runs): fuzz-%: tests/fuzzer
	$(MKDIR_P) fuzz/$*
	FUZZ_TARGET=$* tests/fuzzer -max_total_time=$(FUZZ_SECONDS) -timeout=10 -artifact_prefix=fuzz/$*- fuzz/$* \
		$(srcdir)/tests/fuzz/corpus/$*

# Benchmarks

EXTRA_PROGRAMS = bench/floor bench/stopwatch
bench_floor_LDFLAGS = $(STATIC_LDFLAGS)
CLEANFILES += $(EXTRA_PROGRAMS)
EXTRA_DIST += bench/run.py

bench: all bench/floor bench/stopwatch
	$(PYTHON) -B $(srcdir)/bench/run.py . $(BENCH)

include src/library/sources.am
include tests/library.am
include tests/sockets.am
include tests/toolchains.am

.PHONY: dist-binary bench check-aarch64 check-kernels check-systemd fuzz $(fuzz_runs) probes

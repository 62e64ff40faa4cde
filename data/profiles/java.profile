# ci, with Java. Fetch the dependencies first, and build with "mvn --offline" or "gradle --offline".
# settings.xml and gradle.properties stay closed.

profile version-managers

unveil-try ${JAVA_HOME?}:rx
unveil-try ${MAVEN_HOME?}:rx
unveil-try ${GRADLE_HOME?}:rx
unveil-try ${SDKMAN_DIR:-${HOME?}/.sdkman}/candidates:rx
unveil-try ${HOME?}/.jdks:rx
env JAVA_HOME

# Debian keeps the configuration of each JDK here.
unveil-try /etc/java-8-openjdk:r
unveil-try /etc/java-11-openjdk:r
unveil-try /etc/java-25-openjdk:r

# Java takes its home from the password file, and not from HOME.
unveil-try ${HOME?}/.m2/repository:r
env MAVEN_OPTS=-Duser.home=/tmp -Dmaven.repo.local=${HOME?}/.m2/repository

unveil-try ${GRADLE_USER_HOME:-${HOME?}/.gradle}/caches/modules-2:r
unveil-try ${GRADLE_USER_HOME:-${HOME?}/.gradle}/jdks:rx
# Jobs often keep that home in the checkout, to cache it.
unveil-try ${GRADLE_USER_HOME?}/gradle.properties:
env GRADLE_RO_DEP_CACHE=${GRADLE_USER_HOME:-${HOME?}/.gradle}/caches
env GRADLE_USER_HOME=/tmp/.gradle

cmake_minimum_required(VERSION 3.18)
project(segtool LANGUAGES NONE)

include(CheckLanguage)
check_language(CXX)
if(NOT CMAKE_CXX_COMPILER)
  message(FATAL_ERROR
    "segtool needs a C++17 compiler to install, and none was found. Install one, then try again:\n"
    "  Debian, Ubuntu: sudo apt install g++ python3-dev\n"
    "  Fedora:         sudo dnf install gcc-c++ python3-devel\n"
    "  macOS:          xcode-select --install\n"
    "  Windows:        Visual Studio Build Tools, with C++ and Clang")
endif()
enable_language(CXX)
if(CMAKE_CXX_COMPILER_ID STREQUAL "MSVC")
  message(FATAL_ERROR
    "segtool's loops need Clang or GCC. Add \"C++ Clang tools for Windows\" in the Visual Studio Installer.")
endif()

option(SEGTOOL_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS segtool/native/*.cpp segtool/native/bindings/*.cpp)
nanobind_add_module(_core NOMINSIZE ${sources})
target_compile_features(_core PRIVATE cxx_std_17)

if(NOT MSVC)
  # These let loops with square roots and comparisons vectorise; they change no result.
  target_compile_options(_core PRIVATE -O3 -Wall -Wextra -Wno-psabi -fno-math-errno -fno-trapping-math)
  # Some loops use & and | on booleans to avoid branches.
  target_compile_options(_core PRIVATE $<$<CXX_COMPILER_ID:Clang,AppleClang>:-Wno-bitwise-instead-of-logical>)
endif()
if(SEGTOOL_SANITIZE)
  target_compile_options(_core PRIVATE -g -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_link_options(_core PRIVATE -fsanitize=address,undefined)
endif()

install(TARGETS _core LIBRARY DESTINATION segtool/native)
install(DIRECTORY configs/ DESTINATION segtool/presets FILES_MATCHING PATTERN "*.toml")

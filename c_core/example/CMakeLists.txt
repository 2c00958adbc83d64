cmake_minimum_required(VERSION 3.21)
project(zburst_example C)

add_subdirectory(.. core)
add_executable(example main.c)
target_link_libraries(example zburst::core)

cmake_minimum_required(VERSION 3.20)
project(Tutorial LANGUAGES CXX)

find_package(Saltus 1.0 REQUIRED)
saltus_add_plugin(direct-dg direct_dg.cc)
saltus_add_plugin(measured measured.cc)
saltus_add_plugin(tr-bdf2 tr_bdf2.cc)
saltus_add_plugin(bassi-rebay DEAL_II bassi_rebay.cc)
saltus_add_plugin(tube DEAL_II tube.cc)

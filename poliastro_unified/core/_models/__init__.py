"""The formulas of forces and conditions. Each file is compiled and cached alone.

The march never imports one: a public class hands it down, and the march calls it by address.
"""
